/* Every example of "Ceyon Access Protocol" 1.3S, byte for byte. */
#include "ceyon/frames.h"

static void assert_example(sent_command command, const char *sent, const char *received,
                           const char *transcript)
{
    assert_sends(command, bytes_of(sent));
    assert_string_equal(from_binary(SENT(command.name, command.arguments), received), transcript);
}

/* Sections 3.1, 3.3 and 3.5 all have this request. */
static void the_manual_reads_a_register(void **state)
{
    (void)state;
    assert_example(COMMAND("ReadSystemRegister", "{Register='CFG1', binary=true}"),
                   "05 01 08 0B 01 1A", "02 01 08 DE 03", "reply 8 0 ok {Value=222}\n");
}

/* The sum that section 3.5 gives, A1, is that of the ASCII form. */
static void the_manual_sums_the_digits(void **state)
{
    (void)state;
    assert_sends(COMMAND("ReadSystemRegister", "{Register=11}"),
                 tl_bytes_of_text(ENQ "01080B01A1"));
}

static void the_manual_reads_a_tag(void **state)
{
    (void)state;
    assert_example(COMMAND("ReadRFTag", "{Channel=1, Address=0, Length=8, binary=true}"),
                   "05 01 80 00 08 8E", "02 01 80 31 32 33 34 35 36 37 38 03",
                   "reply 128 0 ok {Data=<3132333435363738>}\n");
}

/* Its prose says 9E. The frame and its sum say 5E. */
static void the_manual_writes_a_register(void **state)
{
    (void)state;
    assert_example(COMMAND("WriteSystemRegister", "{Register='CFG1', Value=94, binary=true}"),
                   "05 01 18 0B 01 5E 88", "06 01 18 03", "reply 24 0 ok {}\n");
}

static void the_manual_writes_a_tag(void **state)
{
    (void)state;
    assert_example(COMMAND("WriteRFTag", "{Channel=1, Address=0, Data='12345678', binary=true}"),
                   "05 01 90 00 08 31 32 33 34 35 36 37 38 42", "06 01 90 03",
                   "reply 144 0 ok {}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manual_reads_a_register),
        cmocka_unit_test(the_manual_sums_the_digits),
        cmocka_unit_test(the_manual_reads_a_tag),
        cmocka_unit_test(the_manual_writes_a_register),
        cmocka_unit_test(the_manual_writes_a_tag),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
