/* Mistakes in a command's arguments, and what each is told. */
#include "scishine/frames.h"

static void a_mistake_names_its_field(void **state)
{
    (void)state;
    const char *cases[][3] = {
        { QUERY, "{address=127}", "address must be a whole number from 1 to 126" },
        { QUERY, "{address=3, crc=false}", "crc must be true on RS-485" },
        { QUERY, "{broadcast=1}", "broadcast must be true or false" },
        { "connect", "{pasword='0'}", "unknown field \"pasword\" (did you mean \"password\"?)" },
        { "connect", "{password='ABCD'}", "password must have 8 hex digits, not 4" },
        { "connect", "{customNo=4294967295}", "customNo must be a whole number from 0 to" },
        { "config_get", "{name='rfgain'}", "(did you mean \"rfGain\"?)" },
        { "config_get", "{name=65536}", "name must be a whole number from 0 to 65535" },
        { "config_set", "{name=22, value=32}", "rfGain must be a whole number from 0 to 31" },
        { "config_set", "{name=99, value=1}", "value must be a string" },
        { "config_end", "{}", "act is missing" },
        { "config_end", "{act=2}", "act must be a whole number from 0 to 1" },
        { "tag_inventory_auto", "{report=1}", "report must be 0" },
        { "tag_inventory_auto", "{report=true}", "report must be 0" },
        { READ, "{bank=4, offset=0, words=1}", "bank must be a whole number from 0 to 3" },
        { READ, "{bank=3, offset=-1, words=1}", "offset must be a whole number from 0" },
        { READ, "{bank=3, offset=0, words=0}", "words must be a whole number from 1 to 255" },
        { WRITE, "{bank=3, offset=0, data='abc'}", "data must be whole words" },
        { WRITE, text("{bank=3, offset=0, data='%s'}", repeated("ab", 256)), "2 to 510 bytes" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID=' '}", "tagID must have 2 to 122 hex" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={}}", "tagID" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={PC=0}}", "tagID.EPC is missing" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={epc='12'}}", "(did you mean \"EPC\"?)" },
        { WRITE, "{bank=3, offset=0, data='ab', tagID={EPC='12', PC=512}}", "must have an XPC" },
        { WRITE, text("{bank=3, offset=0, data='ab', tagID='%s'}", repeated("12", 62)), "not 124" },
        { "tag_access_lock", "{lckData='00C020'}", "tagID is missing" },
        { "tag_access_lock", "{lckData='C02000', " NAMED "}", "its first digit must be 0" },
        { "tag_access_kill", "{" NAMED "}", "killPwd is missing" },
        { "connpwd_set", "{}", "newPwd is missing" },
    };
    for (size_t i = 0; i < TL_COUNT(cases); i++) {
        const char *message = wire_refusal(SCISHINE, cases[i][0], cases[i][1]);
        if (!strstr(message, cases[i][2])) {
            fail_msg("expected \"%s\" in \"%s\"", cases[i][2], message);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_mistake_names_its_field),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
