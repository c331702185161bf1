/* Whom a TLS link trusts, and who it says it is. A context is made once from its files, and serves
 * any number of links. */
#pragma once

#include "base/error.h"

#include <openssl/ssl.h>

typedef struct {
    const char *ca;         /* NULL for the system's */
    const char *cert, *key; /* both or neither */
} tl_tls_files;

/* NULL if a file cannot be used. Release with SSL_CTX_free. */
SSL_CTX *tl_tls_context_new(const tl_tls_files *files, tl_error *error);
/* The cause of OpenSSL's oldest error, as static text. Forgets all its errors. */
const char *tl_tls_take_error(void);
