#include "reader/link_check.h"

enum { CHECK_SECONDS = 10, TLS_HEADER_BYTES = 5 };
enum { SB = 0xFA, WILL, WONT, DO, DONT, IAC };
enum { BINARY = 0 };

/* What servers negotiate: echo, suppress go-ahead, status, terminal type, window size, terminal
 * speed, flow control, line mode, display, environment, authentication, new environment, COM port.
 */
static const uint8_t usual_options[] = { 1, 3, 5, 24, 31, 32, 33, 34, 35, 36, 37, 39, 44 };

void tl_link_check_start(tl_link_check *check, tl_link *link)
{
    *check = (tl_link_check){ .link = link,
                              .ends_us = tl_uptime_us() + (uint64_t)CHECK_SECONDS * TL_SECOND };
}

static void end_link(tl_link_check *check, tl_link_fault fault, const char *reason)
{
    tl_link_abort(check->link, fault, "%s", reason);
    check->link = NULL;
}

static void end_telnet(tl_link_check *check)
{
    end_link(check, TL_FAULT_TELNET,
             "the serial device server is in telnet or RFC 2217 mode, which corrupts data (set its "
             "port to raw TCP)");
}

void tl_link_check_frame(tl_link_check *check, bool sound)
{
    if (check->link && check->suspect_bytes && !sound) {
        end_telnet(check);
    }
    check->garbled = !sound;
    check->suspect_bytes = 0;
}

/* Whether `byte` is the last of the three of a negotiation. */
static bool ends_negotiation(tl_link_check *check, uint8_t byte)
{
    uint8_t verb = (uint8_t)check->last_bytes;
    bool is_option = check->expects == TL_TELNET_OPTION;
    if (check->expects == TL_TELNET_COMMAND) {
        check->expects = byte >= SB && byte <= DONT ? TL_TELNET_OPTION : TL_TELNET_DATA;
    } else {
        check->expects = byte == IAC ? TL_TELNET_COMMAND : TL_TELNET_DATA;
    }
    check->last_bytes = check->last_bytes << 8 | byte;
    check->byte_count++;
    /* FF FE 00 and FF FC 00 are also what a glitch on a serial line looks like. */
    return is_option &&
           (byte == BINARY ? verb == WILL || verb == DO
                           : memchr(usual_options, byte, sizeof usual_options) != NULL);
}

/* Its header is 15 03, a minor version, and a length of 2. */
static bool opens_with_tls_alert(const tl_link_check *check)
{
    return check->byte_count == TLS_HEADER_BYTES &&
           (check->last_bytes & 0xFFFFF8FFFF) == 0x1503000002;
}

/* Once the codec has let go of the suspect bytes, it has either used them or thrown them away. */
static void judge(tl_link_check *check, const tl_intake *intake)
{
    if (intake->codec.partial.size < check->suspect_bytes) {
        tl_link_check_frame(check, !check->garbled);
    }
}

static void feed(tl_link_check *check, tl_intake *intake, tl_bytes bytes)
{
    if (bytes.size) {
        tl_intake_feed(intake, bytes);
    }
    check->suspect_bytes += check->suspect_bytes ? bytes.size : 0;
    judge(check, intake);
}

/* The first place from `at` on that needs a look. Outside a negotiation, only an IAC does. */
static size_t next_to_look_at(const tl_link_check *check, tl_bytes bytes, size_t at)
{
    if (at == bytes.size || check->expects != TL_TELNET_DATA || check->suspect_bytes ||
        check->byte_count < TLS_HEADER_BYTES) {
        return at;
    }
    const uint8_t *found = memchr(bytes.data + at, IAC, bytes.size - at);
    return found ? (size_t)(found - bytes.data) : bytes.size;
}

void tl_link_check_feed(tl_link_check *check, tl_intake *intake, tl_bytes bytes)
{
    if (!check->link || tl_uptime_us() > check->ends_us) {
        check->link = NULL;
        tl_intake_feed(intake, bytes);
        return;
    }
    size_t fed = 0;
    for (size_t at = next_to_look_at(check, bytes, 0); at < bytes.size && check->link;
         at = next_to_look_at(check, bytes, at + 1)) {
        bool is_negotiation = ends_negotiation(check, bytes.data[at]);
        /* A run of garbage is reported only at its start, so it is followed byte by byte. */
        if (is_negotiation || (check->suspect_bytes && check->garbled)) {
            feed(check, intake, tl_bytes_of(bytes.data + fed, at - fed));
            fed = at;
        }
        if (is_negotiation && !check->suspect_bytes) {
            check->suspect_bytes = 2; /* IAC and the verb */
            judge(check, intake);
        } else if (check->link && opens_with_tls_alert(check)) {
            end_link(check, TL_FAULT_TLS, "it speaks TLS on this port");
        }
    }
    if (check->link) {
        feed(check, intake, tl_bytes_after(bytes, fed));
    }
}
