/* Internal: the shorthand that the tables are written in. Only they include this. */
#pragma once

#include "protocols/llrp/layout.h"

// clang-format off
#define FIELDS(...) .fields = (const llrp_field[]){ __VA_ARGS__, { 0 } }
#define PARTS(...)  .parts = (const llrp_part[]){ __VA_ARGS__, { 0 } }
#define NAMES(...)  (const char *const[]){ __VA_ARGS__, NULL }
#define REQUEST(response_type) .sender = LLRP_CLIENT, .response = (response_type)

#define RESERVED(bits)           { LLRP_RESERVED, bits, NULL, NULL }
#define FLAG(name)               { LLRP_FLAG, 1, name, NULL }
#define UINT(name, bits)         { LLRP_UNSIGNED, bits, name, NULL }
#define SINT(name, bits)         { LLRP_SIGNED, bits, name, NULL }
#define ENUM(name, bits, names)  { LLRP_UNSIGNED, bits, name, names }
#define UINTS(name, bits)        { LLRP_NUMBERS, bits, name, NULL }
#define ENUMS(name, bits, names) { LLRP_NUMBERS, bits, name, names }
#define PASSWORD(name)           { LLRP_PASSWORD, 32, name, NULL }
#define HEX96(name)              { LLRP_FIXED_HEX, 96, name, NULL }
#define BITS(name)               { LLRP_BITS, 1, name, NULL }
#define HEX(name)                { LLRP_HEX, 8, name, NULL }
#define TEXT(name)               { LLRP_TEXT, 8, name, NULL }
#define WORDS(name)              { LLRP_WORDS, 16, name, NULL }
#define REST(name)               { LLRP_REST, 8, name, NULL }

#define ONE(...)           { NAMES(__VA_ARGS__), .required = true }
#define MAYBE(name)        { NAMES(name), .required = false }
#define SOME(name)         { NAMES(name), .list = (name), .required = true }
#define ANY(name)          { NAMES(name), .list = (name) }
#define SOME_OF(name, ...) { NAMES(__VA_ARGS__), .list = (name), .required = true }
#define ANY_OF(name, ...)  { NAMES(__VA_ARGS__), .list = (name) }
// clang-format on
