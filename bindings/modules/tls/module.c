/* rfid.core.tls: makes the layer that puts TLS on a link. */
#include "bindings.h"
#include "context.h"
#include "script/loadable.h"
#include "tls_link.h"
#include "verify.h"

#include <stdio.h>

typedef struct {
    tl_link_layer layer;
    SSL_CTX *context; /* each link holds a reference of its own */
    char pinned[TL_FINGERPRINT_TEXT_BYTES];
} client_layer;

static tl_link *open_link(const tl_link_layer *layer, const tl_address *carrier)
{
    const client_layer *self = (const client_layer *)layer;
    return tl_tls_open(carrier, self->context, self->pinned);
}

static int finalize(lua_State *L)
{
    client_layer *self = lua_touserdata(L, 1);
    SSL_CTX_free(self->context);
    self->context = NULL;
    return 0;
}

/* client(ca, fingerprint, cert, key) -> layer, or nil and why not. Each may be nil. */
static int new_client(lua_State *L)
{
    const char *pinned = luaL_optstring(L, 2, "");
    tl_tls_files files = { .ca = luaL_optstring(L, 1, NULL), .cert = luaL_optstring(L, 3, NULL) };
    files.key = luaL_optstring(L, 4, files.cert);
    client_layer *self = tl_new_object(L, TL_LAYER_CLASS, sizeof *self, 0);
    self->layer.open = open_link;
    snprintf(self->pinned, sizeof self->pinned, "%s", pinned);
    tl_error error;
    self->context = tl_tls_context_new(&files, &error);
    if (!self->context) {
        return tl_return_failure(L, error.message);
    }
    tl_tls_verify_with_checks(self->context);
    return 1;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg no_methods[] = { { 0 } };
    static const luaL_Reg functions[] = { { "client", new_client }, { 0 } };
    tl_define_class(L, TL_LAYER_CLASS, no_methods, finalize);
    luaL_newlib(L, functions);
    return 1;
}
