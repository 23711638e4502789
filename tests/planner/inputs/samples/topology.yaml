# One cluster, described three times.
---
- topology: anywhere
  flat: true
- topology: fabric
  tree:
    switches:
      - switch: top
        children: s[1-2]
      - switch: s1
        nodes: n[1-2]
      - {switch: s2, nodes: [n3, n4]}
- topology: domains
  cluster_default: true
  block:
    block_sizes:
      - 2
      - 4
    blocks:
      - block: b1
        nodes: n[1-2]
      - block: b2
        nodes: "n[3-4]"
      - block: b3
        nodes: n5,n6
      - block: b4
        nodes: n[7-8]
