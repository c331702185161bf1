/* The examples of "MODBUS Application Protocol Specification". They also seed the fuzzer. */
#include "protocols/registry.h"
#include "support/strings.h"
#include "support/wire.h"

#define READ SENT("Read Holding Registers", "{unit=1, address=107, count=3}")

static const char *decoded(const sent_command *sent, const char *hex)
{
    return wire_decode(tl_protocol_find("modbus"), sent, bytes_of(hex));
}

static void reads_give_their_values(void **state)
{
    (void)state;
    assert_string_equal(decoded(READ, "0001 0000 0009 01 03 06 022B 0000 0064"),
                        "reply 1 0 ok {values={555,0,100}}\n");
    assert_string_equal(
        decoded(SENT("Read Coils", "{unit=1, address=19, count=4}"), "0001 0000 0004 01 01 01 0D"),
        "reply 1 0 ok {values={1,0,1,1}}\n");
}

static void a_write_is_confirmed(void **state)
{
    (void)state;
    const sent_command *write =
        SENT("Write Multiple Registers", "{unit=1, address=1, values={10, 258}}");
    wire_assert_sends(tl_protocol_find("modbus"), *write,
                      bytes_of("0001 0000 000B 01 10 0001 0002 04 000A 0102"));
    assert_string_equal(decoded(write, "0001 0000 0006 01 10 0001 0002"), "reply 1 0 ok {}\n");
}

static void an_exception_or_another_reply_fails(void **state)
{
    (void)state;
    assert_non_null(strstr(decoded(READ, "0001 0000 0003 01 83 02"), "reply 1 2 range"));
    assert_non_null(strstr(decoded(READ, "0002 0000 0003 01 83 02"), "reply 1 0 protocol"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_give_their_values),
        cmocka_unit_test(a_write_is_confirmed),
        cmocka_unit_test(an_exception_or_another_reply_fails),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
