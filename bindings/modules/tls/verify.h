/* Checks the other side's certificate, against a pinned fingerprint or else the context's CAs. */
#pragma once

#include "base/error.h"

#include <openssl/ssl.h>

enum { TL_FINGERPRINT_TEXT_BYTES = 3 * 32 }; /* SHA-256 as "AB:CD:...", with its NUL */

/* One link's check. It starts zeroed, apart from `pinned`. */
typedef struct {
    char pinned[TL_FINGERPRINT_TEXT_BYTES]; /* or empty */
    bool passed;
    tl_error failure; /* if its code is set */
} tl_tls_check;

/* Call once for each context. */
void tl_tls_verify_with_checks(SSL_CTX *context);
/* Has the handshake of `ssl` fill in `check`, which must last as long. */
bool tl_tls_expect(SSL *ssl, const char *host, tl_tls_check *check);
