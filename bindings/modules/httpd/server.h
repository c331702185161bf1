/* An HTTP server on libmicrohttpd, driven by the loop. A request waits, suspended, until it is
 * answered, and the answer goes out at the client's pace. It knows nothing of Lua. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "link/link.h"

typedef struct tl_httpd tl_httpd;

/* The strings last until the request is answered. Missing headers are NULL. */
typedef struct {
    const char *method, *path, *host, *authorization;
} tl_httpd_request;

/* Fills in `address->port` if it was 0. `asked` hears of each request. */
tl_httpd *tl_httpd_open(tl_address *address, void (*asked)(void *owner), void *owner,
                        tl_error *error);
void tl_httpd_close(tl_httpd *server);

/* The oldest request that has no answer, or NULL. */
const tl_httpd_request *tl_httpd_next(tl_httpd *server);
/* Answers that request. `headers` is a record of texts. */
void tl_httpd_answer(tl_httpd *server, unsigned status, const tl_value *headers, tl_bytes body);
