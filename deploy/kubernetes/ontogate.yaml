# A server keeps no state of its own, so there can be any number of replicas.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ontogate
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: ontogate}
  template:
    metadata:
      labels: {app.kubernetes.io/name: ontogate}
    spec:
      automountServiceAccountToken: false
      # Ontogate reads its settings from variables that begin with ONTOGATE_.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: ontogate}
      # Longer than the drain's delay and timeout together.
      terminationGracePeriodSeconds: 30
      containers:
        - name: ontogate
          image: ontogate
          args:
            - serve
            - --listen=:8470
            - --tls-cert=/tls/tls.crt
            - --tls-key=/tls/tls.key
            - --spicedb-endpoint=spicedb:50051
            - --spicedb-ca=/spicedb/ca.crt
            # Requests go on arriving until every node has heard that the pod is leaving.
            - --drain-delay=5s
            - --drain-timeout=20s
          env:
            # Go doesn't read the pod's limit on memory, and would grow past it before collecting.
            - {name: GOMEMLIMIT, value: 3500MiB}
            - name: ONTOGATE_OPERATOR_TOKEN
              valueFrom:
                secretKeyRef: {name: ontogate, key: operator-token}
            - name: ONTOGATE_SPICEDB_TOKEN
              valueFrom:
                secretKeyRef: {name: ontogate, key: spicedb-token}
          ports:
            - {name: https, containerPort: 8470}
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 2
            timeoutSeconds: 3
          # This answers while SpiceDB is awaited or down, which a restart wouldn't mend.
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            timeoutSeconds: 3
            failureThreshold: 6
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            # Applying 100,000 resources as one manifest peaks near 2 GiB.
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: spicedb-ca, mountPath: /spicedb, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: ontogate-tls, defaultMode: 0440}
        - name: spicedb-ca
          secret:
            secretName: spicedb-tls
            items: [{key: ca.crt, path: ca.crt}]
---
apiVersion: v1
kind: Service
metadata:
  name: ontogate
spec:
  selector: {app.kubernetes.io/name: ontogate}
  ports:
    - {name: https, port: 8470, targetPort: https}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: ontogate
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: ontogate}
