/* rfid.core.hmac: OpenSSL's HMAC-SHA-256. */
#include "bindings.h"

#include "script/loadable.h"

#include <limits.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

/* sha256(key, message) -> 32 bytes */
static int sha256(lua_State *L)
{
    tl_bytes key = tl_check_bytes(L, 1);
    tl_bytes message = tl_check_bytes(L, 2);
    luaL_argcheck(L, key.size <= INT_MAX, 1, "too long");
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned int size = 0;
    if (!HMAC(EVP_sha256(), key.data, (int)key.size, message.data, message.size, digest, &size)) {
        return luaL_error(L, "OpenSSL cannot compute HMAC-SHA-256");
    }
    lua_pushlstring(L, (const char *)digest, size);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg functions[] = { { "sha256", sha256 }, { 0 } };
    luaL_newlib(L, functions);
    return 1;
}
