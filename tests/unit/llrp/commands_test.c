/* The bytes of a command. round_trip_test.c tries every layout. */
#include "llrp/frames.h"

static void encodes_fields_of_every_width(void **state)
{
    (void)state;
    const char *spec =
        "{AccessSpec={AccessSpecID=1, AntennaID=0, ProtocolID=1, CurrentState='Disabled',"
        "ROSpecID=9, AccessSpecStopTrigger={AccessSpecStopTrigger='Operation_Count', "
        "OperationCountValue=1},"
        "AccessCommand={C1G2TagSpec={C1G2TargetTag={MB=1, Match=true, Pointer=32, "
        "TagMask={Hex='F8', Count=5}, TagData='30'}},"
        "AccessCommandOpSpec={{C1G2Write={OpSpecID=2, AccessPassword='1234ABCD', MB=3, "
        "WordPointer=1, WriteData='ok'}}}}}}";
    tl_bytes expected =
        bytes_of("0428 00000047 00000003  00CF 003D 00000001 0000 01 00 00000009"
                 "00D0 0007 01 0001  00D1 0026  0152 0011  0153 000D 60 0020 0005 F8 0008 30"
                 "0156 0011 0002 1234ABCD C0 0001 0001 6F6B");
    wire_assert_sends(LLRP, (sent_command){ "ADD_ACCESSSPEC", spec, 3 }, expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodes_fields_of_every_width),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
