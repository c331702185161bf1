std = "lua54"
max_line_length = 100
self = false -- a method that ignores `self` still belongs to its class
exclude_files = { "build*/", ".cache/", "tests/released/*/**/*.lua" }
files["tests"] = { std = "+busted" }
