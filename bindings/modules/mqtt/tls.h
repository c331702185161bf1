/* TLS for a broker. libmosquitto is handed a numeric address, so that it never asks a name server,
 * and so the name is verified here instead. */
#pragma once

#include "base/error.h"

#include <openssl/ssl.h>

typedef struct {
    const char *host;
    const char *ca;         /* NULL for the system's */
    const char *cert, *key; /* both or neither */
} tl_tls_settings;

/* The caller embeds it zeroed, and frees it after the connection that used it. */
typedef struct {
    SSL_CTX *context;
    char server_name[256];
    tl_error failure; /* why the handshake failed, if its code is set */
} tl_tls;

bool tl_tls_init(tl_tls *tls, const tl_tls_settings *settings, tl_error *error);
void tl_tls_free(tl_tls *tls);
