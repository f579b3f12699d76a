package mirror

import (
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/ontogate/ontogate/internal/model"
)

// node is one object, with the relationships that start and end at it. What every check reads
// comes last, next to the edges that pack puts behind it.
type node struct {
	madeBy edit
	// valid is false for an ID, written with zed, that Ontogate could not have made.
	valid bool
	in    edges
	id    model.ID
	// idStart spares most lookups a read of the ID from elsewhere in memory.
	idStart [16]byte
	// relations has the bit of each relation among out, so that most are ruled out unread.
	relations relationMask
	out       edges
}

func newNode(id model.ID, e edit) *node {
	// The ID is cloned so that it doesn't keep alive the file or message that it was cut from.
	n := &node{id: model.ID(strings.Clone(string(id))), valid: id.Valid(), madeBy: e}
	copy(n.idStart[:], id)
	return n
}

func (n *node) is(id model.ID) bool {
	if len(id) > len(n.idStart) {
		return n.id == id
	}
	return len(n.id) == len(id) && string(n.idStart[:len(id)]) == string(id)
}

// shelf holds the nodes of one kind under dense indexes, and finds them by ID.
type shelf struct {
	madeBy edit
	nodes  table[node]
	size   uint32 // indexes handed out, vacant ones included
	vacant *vacancy
	// changed lists the nodes that the edit in progress has made.
	changed []uint32

	// The buckets are a linear hash table. It grows by splitting one bucket at a time, so no
	// change has to copy it all.
	buckets     table[bucket]
	bucketCount uint32
}

// vacancy is a stack of the indexes of deleted nodes, to be used again.
type vacancy struct {
	index uint32
	next  *vacancy
}

// listing is the hash of a node's ID, and its index.
type listing struct{ hash, index uint32 }

// bucket fills two cache lines. It is never changed in place.
type bucket struct {
	count    int
	listings [14]listing
	overflow *bucket
}

const listingsPerBucket = 8

var hashSeed = maphash.MakeSeed()

func hashOf(id model.ID) uint32 { return uint32(maphash.String(hashSeed, string(id)) & math.MaxUint32) }

func (s *shelf) bucketFor(hash uint32) uint32 {
	mask := uint32(1)<<bits.Len32(s.bucketCount-1) - 1
	if hash&mask < s.bucketCount {
		return hash & mask
	}
	return hash & (mask >> 1)
}

// find returns a node and its index, or nil.
func (s *shelf) find(id model.ID) (*node, uint32) {
	if s.bucketCount == 0 {
		return nil, 0
	}
	hash := hashOf(id)
	for b := s.buckets.get(s.bucketFor(hash)); b != nil; b = b.overflow {
		for _, l := range b.listings[:b.count] {
			if l.hash != hash {
				continue
			}
			if n := s.nodes.get(l.index); n.is(id) {
				return n, l.index
			}
		}
	}
	return nil, 0
}

// insert makes the node of an ID that has none, and returns its index.
func (s *shelf) insert(id model.ID, e edit) uint32 {
	index := s.size
	if s.vacant != nil {
		index, s.vacant = s.vacant.index, s.vacant.next
	} else {
		s.size++
	}
	s.nodes.set(index, newNode(id, e), e)
	s.changed = append(s.changed, index)
	if s.size > s.bucketCount*listingsPerBucket {
		s.split(e)
	}
	hash := hashOf(id)
	at := s.bucketFor(hash)
	s.buckets.set(at, s.buckets.get(at).with(listing{hash, index}), e)
	return index
}

func (s *shelf) split(e edit) {
	added := s.bucketCount
	s.bucketCount++
	if added == 0 {
		s.buckets.set(0, nil, e)
		return
	}
	source := added &^ (1 << (bits.Len32(added) - 1))
	old := s.buckets.get(source)
	for _, at := range []uint32{source, added} {
		s.buckets.set(at, old.without(func(l listing) bool { return s.bucketFor(l.hash) != at }), e)
	}
}

// own returns a node that e may change.
func (s *shelf) own(index uint32, e edit) *node {
	n := s.nodes.get(index)
	if n.madeBy != e {
		n = new(*n)
		n.madeBy = e
		s.nodes.set(index, n, e)
		s.changed = append(s.changed, index)
	}
	return n
}

// finish ends an edit by packing the nodes that it made.
func (s *shelf) finish(e edit) {
	for _, index := range s.changed {
		if n := s.nodes.get(index); n != nil {
			s.nodes.set(index, pack(n), e)
		}
	}
	s.changed = nil
}

// release forgets a node if no relationship is left at it.
func (s *shelf) release(index uint32, e edit) {
	n := s.nodes.get(index)
	if n == nil || !n.out.isEmpty() || !n.in.isEmpty() {
		return
	}
	at := s.bucketFor(hashOf(n.id))
	s.buckets.set(at, s.buckets.get(at).without(func(l listing) bool { return l.index == index }), e)
	s.nodes.set(index, nil, e)
	s.vacant = &vacancy{index, s.vacant}
}

func (b *bucket) with(l listing) *bucket {
	grown := &bucket{overflow: b}
	if b != nil && b.count < len(b.listings) {
		*grown = *b
	}
	grown.listings[grown.count] = l
	grown.count++
	return grown
}

func (b *bucket) without(drop func(listing) bool) *bucket {
	var all []listing
	for ; b != nil; b = b.overflow {
		all = append(all, b.listings[:b.count]...)
	}
	var kept *bucket
	for chunk := range slices.Chunk(slices.DeleteFunc(all, drop), len(bucket{}.listings)) {
		kept = &bucket{count: len(chunk), overflow: kept}
		copy(kept.listings[:], chunk)
	}
	return kept
}

// indexes lists every node.
func (s *shelf) indexes() []uint32 {
	var all []uint32
	for index := range s.size {
		if s.nodes.get(index) != nil {
			all = append(all, index)
		}
	}
	return all
}
