#include "tls_link.h"

#include "context.h"
#include "link/transport.h"
#include "verify.h"

#include <openssl/err.h>
#include <stdio.h>
#include <stdlib.h>

enum { HANDSHAKE_SECONDS = 5, RECORD_BYTES = SSL3_RT_MAX_PLAIN_LENGTH };

typedef struct {
    tl_link link;
    SSL *ssl;
    tl_tls_check check;
    tl_timer handshake_timer;
    enum { CONNECTING, HELLO_SENT, HANDSHAKING, OPEN } stage;
    /* The other side asked for our certificate, and has sent no data since. Under TLS 1.3 it
     * refuses one only after the handshake. */
    bool awaits_acceptance;
    bool is_receiving, is_destroyed; /* its owner may close it from inside an event */
} tls_link;

static void send_records(tls_link *tls)
{
    static uint8_t piece[RECORD_BYTES];
    if (!tls->link.carrier) {
        return;
    }
    for (int size; (size = BIO_read(SSL_get_wbio(tls->ssl), piece, sizeof piece)) > 0;) {
        tl_link_write(tls->link.carrier, tl_bytes_of(piece, (size_t)size));
    }
    tl_link_flush(tls->link.carrier);
}

static void fail(tls_link *tls, const char *cause)
{
    tl_link *link = &tls->link;
    if (tls->check.failure.code) {
        tl_link_abort(link, TL_FAULT_HANDSHAKE, "%s", tls->check.failure.message);
    } else if (tls->awaits_acceptance) {
        tl_link_abort(link, TL_FAULT_HANDSHAKE, "it asks for a client certificate, and %s: %s",
                      SSL_get_certificate(tls->ssl)
                          ? "ended the link on getting the one in the option cert"
                          : "the options cert and key give none",
                      cause);
    } else if (tls->stage == OPEN) {
        tl_link_fail(link, "%s", cause);
    } else {
        tl_link_abort(link, TL_FAULT_HANDSHAKE,
                      "the TLS handshake failed: %s (check that this port speaks TLS 1.2 or later, "
                      "and that no other program is using it)",
                      cause);
    }
}

/* Takes the SSL_get_error of a call that did not succeed. */
static void fail_unless_waiting(tls_link *tls, int outcome)
{
    if (outcome == SSL_ERROR_ZERO_RETURN) {
        fail(tls, "the other side closed the connection");
    } else if (outcome != SSL_ERROR_WANT_READ) {
        char cause[200];
        snprintf(cause, sizeof cause, "TLS reports \"%s\"", tl_tls_take_error());
        fail(tls, cause);
    }
}

static void send_unsent(tl_link *link)
{
    tls_link *tls = (tls_link *)link;
    ERR_clear_error();
    int taken = SSL_write(tls->ssl, link->unsent.data, (int)link->unsent.size);
    if (taken <= 0) {
        fail_unless_waiting(tls, SSL_get_error(tls->ssl, taken));
    }
    tl_buffer_consume(&link->unsent, taken > 0 ? (size_t)taken : 0);
    send_records(tls);
}

static void continue_handshake(tls_link *tls)
{
    ERR_clear_error();
    int outcome = SSL_get_error(tls->ssl, SSL_do_handshake(tls->ssl));
    send_records(tls);
    if (outcome != SSL_ERROR_NONE) {
        fail_unless_waiting(tls, outcome);
    } else if (!tls->check.passed) {
        fail(tls, "it has shown no certificate");
    } else {
        tls->stage = OPEN;
        tl_timer_stop(&tls->handshake_timer);
        tl_link_opened(&tls->link);
    }
}

static void read_records(tls_link *tls)
{
    static uint8_t plain[RECORD_BYTES];
    while (!tls->link.failed) {
        ERR_clear_error();
        int size = SSL_read(tls->ssl, plain, sizeof plain);
        if (size <= 0) {
            fail_unless_waiting(tls, SSL_get_error(tls->ssl, size));
            send_records(tls);
            return;
        }
        tls->awaits_acceptance = false;
        tl_link_received(&tls->link, tl_bytes_of(plain, (size_t)size));
    }
}

static void free_link(tls_link *tls)
{
    SSL_free(tls->ssl);
    free(tls);
}

static void on_received(void *owner, tl_bytes bytes)
{
    tls_link *tls = owner;
    if (tls->stage == HELLO_SENT) {
        tls->stage = HANDSHAKING;
        if (bytes.data[0] != SSL3_RT_HANDSHAKE && bytes.data[0] != SSL3_RT_ALERT) {
            tl_link_abort(&tls->link, TL_FAULT_PLAIN, "it does not speak TLS on this port");
        }
    }
    if (tls->link.failed) {
        return;
    }
    BIO_write(SSL_get_rbio(tls->ssl), bytes.data, (int)bytes.size);
    tls->is_receiving = true;
    if (tls->stage != OPEN) {
        continue_handshake(tls);
    }
    if (tls->stage == OPEN) {
        read_records(tls);
    }
    tls->is_receiving = false;
    if (tls->is_destroyed) {
        free_link(tls);
    }
}

static void on_opened(void *owner)
{
    tls_link *tls = owner;
    tls->stage = HELLO_SENT;
    tl_timer_start(&tls->handshake_timer, (uint64_t)HANDSHAKE_SECONDS * TL_SECOND);
    continue_handshake(tls);
}

static void on_closed(void *owner, const char *reason)
{
    tls_link *tls = owner;
    tl_link_fault fault = tl_link_get_fault(tls->link.carrier);
    tls->link.carrier = NULL;
    if (tls->stage == CONNECTING) {
        tl_link_abort(&tls->link, fault, "%s", reason);
    } else {
        fail(tls, reason);
    }
}

static void on_handshake_timeout(tl_timer *timer)
{
    char cause[40];
    snprintf(cause, sizeof cause, "it did not end within %d s", HANDSHAKE_SECONDS);
    fail(TL_CONTAINER(timer, tls_link, handshake_timer), cause);
}

static int on_certificate_request(SSL *ssl, void *owner)
{
    (void)ssl;
    ((tls_link *)owner)->awaits_acceptance = true;
    return 1;
}

static void destroy(tl_link *link)
{
    tls_link *tls = (tls_link *)link;
    tl_timer_stop(&tls->handshake_timer);
    if (link->carrier) {
        if (tls->stage == OPEN && !link->reason[0]) {
            SSL_shutdown(tls->ssl);
            send_records(tls);
        }
        tl_link_close(link->carrier);
    }
    ERR_clear_error(); /* other modules use OpenSSL on this thread too */
    tls->is_destroyed = true;
    if (!tls->is_receiving) {
        free_link(tls);
    }
}

static bool prepare(tls_link *tls, SSL_CTX *context, const char *host)
{
    tls->ssl = SSL_new(context);
    if (!tls->ssl) {
        return false;
    }
    SSL_set_bio(tls->ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_connect_state(tls->ssl);
    SSL_set_cert_cb(tls->ssl, on_certificate_request, tls);
    return SSL_get_rbio(tls->ssl) && SSL_get_wbio(tls->ssl) &&
           tl_tls_expect(tls->ssl, host, &tls->check);
}

tl_link *tl_tls_open(const tl_address *carrier, SSL_CTX *context, const char *pinned)
{
    static const tl_transport transport = { .send = send_unsent, .destroy = destroy };
    static const tl_link_events events = { on_opened, on_received, on_closed };
    tls_link *tls = tl_alloc(sizeof *tls);
    tl_link_init(&tls->link, &transport);
    tls->handshake_timer.fire = on_handshake_timeout;
    snprintf(tls->check.pinned, sizeof tls->check.pinned, "%s", pinned);
    if (prepare(tls, context, carrier->name)) {
        tls->link.carrier = tl_link_open(carrier, &events, tls);
    } else {
        tl_link_fail(&tls->link, "cannot set up TLS: %s", tl_tls_take_error());
    }
    return &tls->link;
}
