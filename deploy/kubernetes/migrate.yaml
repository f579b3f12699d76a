# Brings Postgres up to this SpiceDB's version. SpiceDB isn't ready until that is done.
apiVersion: batch/v1
kind: Job
metadata:
  name: spicedb-migrate
spec:
  # A job can't be changed, so it removes itself and the next apply makes it again.
  ttlSecondsAfterFinished: 300
  template:
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: migrate
          image: authzed/spicedb
          args: [datastore, migrate, head, --datastore-engine=postgres, --skip-release-check]
          env:
            - name: SPICEDB_DATASTORE_CONN_URI
              valueFrom:
                secretKeyRef: {name: ontogate, key: postgres-uri}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
