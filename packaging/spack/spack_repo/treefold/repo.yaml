repo:
  namespace: treefold
  api: v2.0
