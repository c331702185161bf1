#include "context.h"

#include <errno.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_FILE_BYTES = 1 << 20 };

const char *tl_tls_take_error(void)
{
    unsigned long code = ERR_get_error();
    const char *cause = ERR_GET_LIB(code) == ERR_LIB_SYS ? strerror(ERR_GET_REASON(code))
                                                         : ERR_reason_error_string(code);
    ERR_clear_error();
    return cause ? cause : "an unknown error";
}

/* Reading a pipe or a huge file would hold up the loop. */
static bool check_file(const char *option, const char *path, tl_error *error)
{
    struct stat facts;
    if (stat(path, &facts) < 0 || access(path, R_OK) < 0) {
        return tl_fail(error, TL_FAILED, "%s: cannot read %s: %s", option, path, strerror(errno));
    }
    return (S_ISREG(facts.st_mode) && facts.st_size <= MAX_FILE_BYTES) ||
           tl_fail(error, TL_FAILED, "%s: %s is not a file of at most 1 MiB", option, path);
}

/* The folder is read as needed. Parsing the system's whole bundle would stall the loop. */
static void trust_system(SSL_CTX *context)
{
    SSL_CTX_set_default_verify_dir(context);
    if (getenv(X509_get_default_cert_file_env())) {
        SSL_CTX_set_default_verify_file(context);
    }
}

static bool trust_file(SSL_CTX *context, const char *path, tl_error *error)
{
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    X509_LOOKUP *lookup = X509_STORE_add_lookup(store, X509_LOOKUP_file());
    /* So that a chain may end at an issuing CA, without its root. */
    X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
    return (lookup && (X509_load_cert_file(lookup, path, X509_FILETYPE_PEM) > 0 ||
                       X509_load_cert_file(lookup, path, X509_FILETYPE_ASN1) > 0)) ||
           tl_fail(error, TL_FAILED, "ca: %s holds no certificate, as PEM or DER", path);
}

static bool load_identity(SSL_CTX *context, const tl_tls_files *files, tl_error *error)
{
    /* An empty passphrase, since OpenSSL would otherwise ask for one on the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    ERR_clear_error();
    if (SSL_CTX_use_certificate_chain_file(context, files->cert) != 1) {
        return tl_fail(error, TL_FAILED, "cert: cannot use %s as a PEM certificate: %s",
                       files->cert, tl_tls_take_error());
    }
    return (SSL_CTX_use_PrivateKey_file(context, files->key, SSL_FILETYPE_PEM) == 1 &&
            SSL_CTX_check_private_key(context) == 1) ||
           tl_fail(error, TL_FAILED,
                   "key: %s does not hold that certificate's key, as PEM without a passphrase",
                   files->key);
}

static bool load_files(SSL_CTX *context, const tl_tls_files *files, tl_error *error)
{
    if (!files->ca) {
        trust_system(context);
    } else if (!check_file("ca", files->ca, error) || !trust_file(context, files->ca, error)) {
        return false;
    }
    return !files->cert ||
           (check_file("cert", files->cert, error) && check_file("key", files->key, error) &&
            load_identity(context, files, error));
}

SSL_CTX *tl_tls_context_new(const tl_tls_files *files, tl_error *error)
{
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (!context) {
        tl_fail(error, TL_FAILED, "cannot set up TLS: %s", tl_tls_take_error());
        return NULL;
    }
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION); /* so a write never waits for a read */
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    bool loaded = load_files(context, files, error);
    ERR_clear_error();
    if (!loaded) {
        SSL_CTX_free(context);
        return NULL;
    }
    return context;
}
