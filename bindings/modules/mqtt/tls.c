#include "tls.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>

static tl_tls *tls_of(const SSL *ssl)
{
    return SSL_CTX_get_app_data(SSL_get_SSL_CTX(ssl));
}

static int on_verified(int sound, X509_STORE_CTX *store)
{
    if (!sound) {
        const SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
        tl_fail(&tls_of(ssl)->failure, TL_DENIED,
                "its certificate is not trusted: %s (check the host name, the clock and the "
                "option ca)",
                X509_verify_cert_error_string(X509_STORE_CTX_get_error(store)));
    }
    return sound;
}

static void on_progress(const SSL *ssl, int where, int alert)
{
    tl_tls *tls = tls_of(ssl);
    if (where == SSL_CB_HANDSHAKE_START) {
        /* libmosquitto has just put the numeric address there. */
        SSL_set_tlsext_host_name((SSL *)ssl, tls->server_name[0] ? tls->server_name : NULL);
    } else if (where == SSL_CB_READ_ALERT && alert >> 8 == SSL3_AL_FATAL) {
        tl_fail(&tls->failure, TL_DENIED,
                "it has refused TLS (alert %d: %s; check the options "
                "cert and key)",
                alert & 0xFF, SSL_alert_desc_string_long(alert));
    }
}

/* Without this, OpenSSL would ask on the terminal. */
// NOLINTNEXTLINE(readability-non-const-parameter): the type is OpenSSL's
static int have_no_passphrase(char *buffer, int size, int writing, void *context)
{
    (void)buffer, (void)size, (void)writing, (void)context;
    return -1;
}

static bool cannot_use(tl_error *error, const char *what, const char *path)
{
    unsigned long code = ERR_get_error();
    const char *cause = ERR_GET_LIB(code) == ERR_LIB_SYS ? strerror(ERR_GET_REASON(code))
                                                         : ERR_reason_error_string(code);
    ERR_clear_error();
    return tl_fail(error, TL_FAILED, "cannot use %s as %s: %s", path, what,
                   cause ? cause : "it is not PEM");
}

static bool load_files(SSL_CTX *context, const tl_tls_settings *settings, tl_error *error)
{
    /* The folder is read as needed. Parsing the system's bundle would stall the loop. */
    if (!settings->ca) {
        SSL_CTX_set_default_verify_dir(context);
    } else if (SSL_CTX_load_verify_locations(context, settings->ca, NULL) != 1) {
        return cannot_use(error, "a CA file", settings->ca);
    }
    if (!settings->cert) {
        return true;
    }
    SSL_CTX_set_default_passwd_cb(context, have_no_passphrase);
    if (SSL_CTX_use_certificate_chain_file(context, settings->cert) != 1) {
        return cannot_use(error, "a certificate", settings->cert);
    }
    return (SSL_CTX_use_PrivateKey_file(context, settings->key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           cannot_use(error, "that certificate's key, without a passphrase", settings->key);
}

bool tl_tls_init(tl_tls *tls, const tl_tls_settings *settings, tl_error *error)
{
    ERR_clear_error();
    SSL_CTX *context = tls->context = SSL_CTX_new(TLS_client_method());
    if (!context) {
        return tl_fail(error, TL_FAILED, "cannot set up TLS");
    }
    SSL_CTX_set_app_data(context, tls);
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, on_verified);
    SSL_CTX_set_info_callback(context, on_progress);
    X509_VERIFY_PARAM *expected = SSL_CTX_get0_param(context);
    /* As in libcurl, an issuing CA is trusted without the root above it. */
    X509_VERIFY_PARAM_set_flags(expected, X509_V_FLAG_PARTIAL_CHAIN);
    X509_VERIFY_PARAM_set_hostflags(expected, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (X509_VERIFY_PARAM_set1_ip_asc(expected, settings->host) != 1) {
        snprintf(tls->server_name, sizeof tls->server_name, "%s", settings->host);
        if (!settings->host[0] || X509_VERIFY_PARAM_set1_host(expected, settings->host, 0) != 1) {
            return tl_fail(error, TL_FAILED, "cannot verify that host name");
        }
    }
    return load_files(context, settings, error);
}

void tl_tls_free(tl_tls *tls)
{
    SSL_CTX_free(tls->context);
    *tls = (tl_tls){ 0 };
}
