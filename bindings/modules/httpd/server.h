/* An HTTP server on libmicrohttpd, driven by the loop. A request waits, suspended, until it is
 * answered, and the answer goes out at the client's pace. It knows nothing of Lua. */
#pragma once

#include "base/error.h"
#include "base/value.h"
#include "link/link.h"

typedef struct tl_httpd tl_httpd;

/* The texts of PEM files. They must last as long as the server. */
typedef struct {
    const char *certificate, *key;
} tl_httpd_tls;

/* Fills in `address->port` if it was 0. `tls` may be NULL. `asked` hears of each request. */
tl_httpd *tl_httpd_open(tl_address *address, const tl_httpd_tls *tls, void (*asked)(void *owner),
                        void *owner, tl_error *error);
void tl_httpd_close(tl_httpd *server);

/* Takes the oldest request that has not been taken, or gives NULL. It is a record with `number`,
 * `method`, `path`, `peer`, and lists of names and values in turn as `headers` and `query`. `body`
 * is missing while it has not been read, and `refusal` is a status if it could not be. The record
 * lasts until the next call. */
const tl_value *tl_httpd_take(tl_httpd *server);

/* Each request that was taken gets one of these two. They fail for any other number. */

/* Reads its body, after which it can be taken again. So nothing is stored for a stranger. */
bool tl_httpd_read_body(tl_httpd *server, int64_t number);
/* `headers` is a record of texts. */
bool tl_httpd_answer(tl_httpd *server, int64_t number, unsigned status, const tl_value *headers,
                     tl_bytes body);
