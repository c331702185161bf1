#include "verify.h"

#include <openssl/x509v3.h>
#include <stdio.h>
#include <string.h>

static bool take_fingerprint(const X509 *certificate, char text[TL_FINGERPRINT_TEXT_BYTES])
{
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    bool taken = X509_digest(certificate, EVP_sha256(), digest, &size) == 1;
    char *digits = taken ? OPENSSL_buf2hexstr(digest, size) : NULL;
    snprintf(text, TL_FINGERPRINT_TEXT_BYTES, "%s", digits ? digits : "");
    OPENSSL_free(digits);
    return text[0] != '\0';
}

static bool is_wrong_name(int problem)
{
    return problem == X509_V_ERR_HOSTNAME_MISMATCH || problem == X509_V_ERR_IP_ADDRESS_MISMATCH;
}

/* A factory's certificate often lists no address. If it is itself among the trusted ones, and so is
 * its whole chain, it identifies the device as well as its fingerprint would. */
static int excuse_missing_name(int sound, X509_STORE_CTX *store)
{
    if (sound || !is_wrong_name(X509_STORE_CTX_get_error(store)) ||
        X509_STORE_CTX_get_num_untrusted(store) != 0 ||
        X509_get_ext_by_NID(X509_STORE_CTX_get0_cert(store), NID_subject_alt_name, -1) >= 0) {
        return sound;
    }
    X509_STORE_CTX_set_error(store, X509_V_OK);
    return 1;
}

static const char *remedy_for(int problem)
{
    if (is_wrong_name(problem)) {
        return "Use the host name or address that it was issued for";
    }
    if (problem == X509_V_ERR_CERT_HAS_EXPIRED || problem == X509_V_ERR_CERT_NOT_YET_VALID) {
        return "Check this computer's clock and renew the certificate";
    }
    return "Name its issuer's certificate with ca = \"FILE\"";
}

static bool check_chain(X509_STORE_CTX *store, const char *fingerprint, tl_error *failure)
{
    X509_STORE_CTX_set_verify_cb(store, excuse_missing_name);
    if (X509_verify_cert(store) == 1) {
        return true;
    }
    int problem = X509_STORE_CTX_get_error(store);
    return tl_fail(failure, TL_DENIED,
                   "its certificate is not trusted: %s. %s, or, if this is the device's own "
                   "fingerprint, trust only that with fingerprint = \"%s\"",
                   X509_verify_cert_error_string(problem), remedy_for(problem), fingerprint);
}

static bool check_pin(X509_STORE_CTX *store, const char *fingerprint, tl_tls_check *check)
{
    if (strcmp(fingerprint, check->pinned) == 0) {
        return true;
    }
    X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
    return tl_fail(&check->failure, TL_DENIED,
                   "its certificate is not trusted: it does not match the option fingerprint. If "
                   "the device or its certificate was replaced, write fingerprint = \"%s\"",
                   fingerprint);
}

static int verify(X509_STORE_CTX *store, void *unused)
{
    (void)unused;
    const SSL *ssl = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    tl_tls_check *check = SSL_get_app_data(ssl);
    char fingerprint[TL_FINGERPRINT_TEXT_BYTES];
    check->passed = take_fingerprint(X509_STORE_CTX_get0_cert(store), fingerprint) &&
                    (check->pinned[0] ? check_pin(store, fingerprint, check)
                                      : check_chain(store, fingerprint, &check->failure));
    return check->passed;
}

void tl_tls_verify_with_checks(SSL_CTX *context)
{
    SSL_CTX_set_cert_verify_callback(context, verify, NULL);
}

bool tl_tls_expect(SSL *ssl, const char *host, tl_tls_check *check)
{
    SSL_set_app_data(ssl, check);
    SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    char name[256];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(host, "%"), host); /* without an IPv6 zone */
    return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name) == 1 ||
           (name[0] && SSL_set1_host(ssl, name) == 1 && SSL_set_tlsext_host_name(ssl, name) == 1);
}
