/* A link that speaks TLS over another link. OpenSSL sees only memory, so it never blocks. */
#pragma once

#include "link/link.h"

#include <openssl/ssl.h>

/* It opens once the other side is verified. `pinned` is as in verify.h. */
tl_link *tl_tls_open(const tl_address *carrier, SSL_CTX *context, const char *pinned);
