---Internal. The built-in families that have no codec in C, and so are not in `registry.def`.
return { "line" }
