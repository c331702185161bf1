/* rfid.core.curl: one HTTP request and its reply, for which only the calling task waits. */
#include "bindings.h"
#include "transfers.h"

#include "script/convert.h"
#include "script/loadable.h"

#include <fcntl.h>
#include <string.h>

#define EXCHANGE "rfid.core.HttpExchange"

enum {
    MAX_HEAD_BYTES = 64 << 10,
    /* How long an unused connection is kept: less than servers wait before they close one, so that
     * a request does not meet a connection that is just closing. */
    IDLE_CONNECTION_SECONDS = 1,
};
enum { REQUEST = 1, TIMEOUT, MAX_BODY_BYTES, SELF }; /* the stack of `perform` */

typedef struct {
    tl_buffer bytes;
    size_t limit;
    bool overflowed;
} bounded;

typedef struct {
    tl_transfer transfer;
    struct curl_slist *headers;
    bounded head, body;
    bool repeatable, sent;
    char error[CURL_ERROR_SIZE];
} exchange;

static size_t collect(const char *data, size_t one, size_t size, void *context)
{
    (void)one;
    bounded *into = context;
    into->overflowed = size > into->limit - into->bytes.size;
    if (into->overflowed) {
        return 0;
    }
    tl_buffer_add(&into->bytes, tl_bytes_of(data, size));
    return size;
}

/* If a connection that was used before ends without a reply, libcurl sends the request again. */
static int before_sending(void *context, const char *peer, const char *own, int port, int own_port)
{
    (void)peer, (void)own, (void)port, (void)own_port;
    exchange *self = context;
    bool is_refused = self->sent && !self->repeatable;
    self->sent = true;
    self->error[0] = '\0'; /* a remark on connecting would pass for the cause of a later failure */
    return is_refused ? CURL_PREREQFUNC_ABORT : CURL_PREREQFUNC_OK;
}

static int keep_from_children(void *unused, curl_socket_t socket, curlsocktype purpose)
{
    (void)unused, (void)purpose;
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    return CURL_SOCKOPT_OK;
}

static void set_fixed_options(exchange *self)
{
    CURL *easy = self->transfer.easy;
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    /* Or else giving up would wait for the thread that is looking up the name. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
    /* Or else OpenSSL would ask on the terminal. */
    curl_easy_setopt(easy, CURLOPT_KEYPASSWD, "");
    /* Or else the environment would decide. */
    curl_easy_setopt(easy, CURLOPT_PROXY, "");
    curl_easy_setopt(easy, CURLOPT_NOPROXY, "");
    curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXAGE_CONN, (long)IDLE_CONNECTION_SECONDS);
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "tagloom");
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, self->error);
    curl_easy_setopt(easy, CURLOPT_SOCKOPTFUNCTION, keep_from_children);
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, before_sending);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, self);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, collect);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, &self->head);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, &self->body);
}

static void set_text_options(lua_State *L, CURL *easy)
{
    static const struct {
        const char *field;
        CURLoption option;
    } texts[] = {
        { "url", CURLOPT_URL },
        { "method", CURLOPT_CUSTOMREQUEST },
        { "username", CURLOPT_USERNAME },
        { "password", CURLOPT_PASSWORD },
        { "proxy", CURLOPT_PROXY },
        { "proxy_username", CURLOPT_PROXYUSERNAME },
        { "proxy_password", CURLOPT_PROXYPASSWORD },
        { "ca", CURLOPT_CAINFO },
        { "cert", CURLOPT_SSLCERT },
        { "key", CURLOPT_SSLKEY },
    };
    for (size_t i = 0; i < TL_COUNT(texts); i++) {
        if (lua_getfield(L, REQUEST, texts[i].field) == LUA_TSTRING &&
            curl_easy_setopt(easy, texts[i].option, lua_tostring(L, -1)) != CURLE_OK) {
            luaL_error(L, "libcurl does not accept this %s", texts[i].field);
        }
        lua_pop(L, 1);
    }
}

static void set_trust(lua_State *L, CURL *easy)
{
    if (lua_getfield(L, REQUEST, "ca") == LUA_TSTRING) {
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    } else if (curl_version_info(CURLVERSION_NOW)->capath) {
        /* The folder is read as needed. Parsing the whole bundle would hold up the loop. */
        curl_easy_setopt(easy, CURLOPT_CAINFO, NULL);
    }
    lua_pop(L, 1);
}

/* libcurl keeps connections, TLS sessions and the parsed CA file by the files' names alone. None
 * of them may be used if it is older than the last change of a file. */
static void limit_caches(lua_State *L, CURL *easy)
{
    if (lua_getfield(L, REQUEST, "unchanged_seconds") == LUA_TNUMBER) {
        long seconds = (long)lua_tointeger(L, -1) - 1; /* libcurl rounds ages down */
        curl_easy_setopt(easy, CURLOPT_SSL_SESSIONID_CACHE, 0L);
        if (seconds > 0) {
            curl_easy_setopt(easy, CURLOPT_CA_CACHE_TIMEOUT, seconds);
            curl_easy_setopt(easy, CURLOPT_MAXLIFETIME_CONN, seconds);
        } else {
            curl_easy_setopt(easy, CURLOPT_CA_CACHE_TIMEOUT, 0L);
            curl_easy_setopt(easy, CURLOPT_FRESH_CONNECT, 1L);
            curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, 1L);
        }
    }
    lua_pop(L, 1);
}

static void set_content(lua_State *L, exchange *self)
{
    CURL *easy = self->transfer.easy;
    lua_getfield(L, REQUEST, "header_lines");
    for (lua_Integer i = 1; lua_geti(L, -1, i) == LUA_TSTRING; i++) {
        struct curl_slist *longer = curl_slist_append(self->headers, lua_tostring(L, -1));
        if (!longer) {
            luaL_error(L, "not enough memory");
        }
        self->headers = longer;
        lua_pop(L, 1);
    }
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, self->headers);
    lua_getfield(L, REQUEST, "method");
    const char *method = luaL_checkstring(L, -1);
    bool is_head = strcmp(method, "HEAD") == 0;
    self->repeatable = is_head || strcmp(method, "GET") == 0;
    curl_easy_setopt(easy, CURLOPT_NOBODY, (long)is_head);
    if (lua_getfield(L, REQUEST, "body") == LUA_TSTRING) {
        tl_bytes body = tl_check_bytes(L, -1); /* it stays on the stack */
        curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)body.size);
        curl_easy_setopt(easy, CURLOPT_POSTFIELDS, body.data);
    }
}

static const char *kind_of_failure(const exchange *self)
{
    if (self->transfer.running || self->transfer.result == CURLE_OPERATION_TIMEDOUT) {
        return "timeout";
    }
    if (self->head.overflowed || self->body.overflowed) {
        return self->head.overflowed ? "long_head" : "long_body";
    }
    switch (self->transfer.result) {
    case CURLE_ABORTED_BY_CALLBACK:
    case CURLE_GOT_NOTHING:
        return "closed";
    case CURLE_PEER_FAILED_VERIFICATION:
    case CURLE_SSL_CERTPROBLEM:
    case CURLE_SSL_CACERT_BADFILE:
        return "certificate";
    default:
        return "other";
    }
}

static int after_wait(lua_State *L, int status, lua_KContext context)
{
    (void)status, (void)context;
    exchange *self = lua_touserdata(L, SELF);
    lua_newtable(L);
    lua_pushboolean(L, self->sent);
    lua_setfield(L, -2, "sent");
    if (self->transfer.result != CURLE_OK) {
        tl_set_text(L, "failure", kind_of_failure(self));
        tl_set_text(L, "cause",
                    self->error[0] ? self->error : curl_easy_strerror(self->transfer.result));
    }
    long code = 0;
    curl_easy_getinfo(self->transfer.easy, CURLINFO_RESPONSE_CODE, &code);
    tl_set_integer(L, "status", code);
    tl_push_bytes(L, tl_buffer_bytes(&self->head.bytes));
    lua_setfield(L, -2, "head");
    tl_push_bytes(L, tl_buffer_bytes(&self->body.bytes));
    lua_setfield(L, -2, "body");
    return 1;
}

static int release(lua_State *L)
{
    exchange *self = luaL_checkudata(L, 1, EXCHANGE);
    tl_transfer_stop(&self->transfer);
    curl_easy_cleanup(self->transfer.easy);
    curl_slist_free_all(self->headers);
    tl_buffer_free(&self->head.bytes);
    tl_buffer_free(&self->body.bytes);
    *self = (exchange){ 0 };
    return 0;
}

/* perform(request, timeout, max_body_bytes) -> { sent, status, head, body, failure, cause } */
static int perform(lua_State *L)
{
    luaL_checktype(L, REQUEST, LUA_TTABLE);
    uint64_t timeout_us = tl_opt_duration(L, TIMEOUT);
    size_t max_body_bytes = (size_t)luaL_checkinteger(L, MAX_BODY_BYTES);
    tl_task_check_can_wait(L);
    lua_settop(L, SELF - 1);
    exchange *self = tl_new_object(L, EXCHANGE, sizeof *self, 0);
    lua_toclose(L, SELF); /* so a task that is cancelled takes its request with it */
    self->head.limit = MAX_HEAD_BYTES;
    self->body.limit = max_body_bytes;
    self->transfer.easy = curl_easy_init();
    if (!self->transfer.easy) {
        return luaL_error(L, "not enough memory");
    }
    set_fixed_options(self);
    set_text_options(L, self->transfer.easy);
    set_trust(L, self->transfer.easy);
    limit_caches(L, self->transfer.easy);
    set_content(L, self);
    tl_transfer_start(&self->transfer);
    return tl_task_wait(L, &self->transfer.waiter, self->transfer.running ? timeout_us : 0,
                        after_wait);
}

static int close_transfers(lua_State *L)
{
    (void)L;
    tl_transfers_close();
    return 0;
}

int tl_open_module(lua_State *L)
{
    static const luaL_Reg functions[] = { { "perform", perform }, { 0 } };
    static const luaL_Reg owned[] = { { "__close", release }, { "__gc", release }, { 0 } };
    static const luaL_Reg last[] = { { "__gc", close_transfers }, { 0 } };
    if (luaL_newmetatable(L, EXCHANGE)) {
        luaL_setfuncs(L, owned, 0);
        /* Lua finalizes the oldest last, so this class outlives all of its objects. */
        luaL_newlib(L, last);
        lua_setmetatable(L, -2);
        if (!tl_transfers_open()) {
            return luaL_error(L, "libcurl cannot start");
        }
    }
    luaL_newlib(L, functions);
    return 1;
}
