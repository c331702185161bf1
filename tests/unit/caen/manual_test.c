/* Every example of "CAEN UHF RFID Readers Communication Protocol", byte for byte. */
#include "caen/frames.h"

static void assert_exchange(sent_command command, const char *sent, const char *received,
                            const char *transcript)
{
    assert_sends(command, sent);
    assert_string_equal(decoded(SENT_AS(command), received), transcript);
}

static void set_protocol(void **state)
{
    (void)state;
    assert_exchange((sent_command){ "SetProtocol", "{Protocol='EPCC1G2'}", 0 },
                    "8001 0000 00005358 001C 0000 0008 0001 0074 0000 000A 0054 00000003",
                    "0001 0000 00005358 001A 0000 0008 0001 0074 0000 0008 0002 0000",
                    "reply 0 0 ok {}\n");
}

/* The manual's captions spell the source "Source0" and "Source 0"; its bytes say "Source_0". */
static void inventory(void **state)
{
    (void)state;
    assert_exchange(
        (sent_command){ "InventoryTag", "{SourceName='Source_0'}", 0 },
        "8001 0000 00005358 0021 0000 0008 0001 0013 0000 000F 00FB 536F757263655F3000",
        "0001 0000 00005358 00B6 0000 0008 0001 0013"
        "0000 000F 00FB 536F757263655F3000 0000 000B 0022 416E743000"
        "0000 000E 0010 00000578 00000000 0000 0008 0012 0003 0000 0008 000F 0014"
        "0000 001A 0011 0102030405060708091011121314151617181920"
        "0000 000F 00FB 536F757263655F3000 0000 000B 0022 416E743000"
        "0000 000E 0010 00000578 00000000 0000 0008 0012 0003 0000 0008 000F 000C"
        "0000 0012 0011 300833B2DDD9014035050000 0000 0008 0002 0000",
        "reply 0 0 ok {tags={"
        "{SourceName='Source_0',ReadPointName='Ant0',TimeStamp=1400,TagType=3,TagIDLen=20,"
        "TagID=#0102030405060708091011121314151617181920},"
        "{SourceName='Source_0',ReadPointName='Ant0',TimeStamp=1400,TagType=3,TagIDLen=12,"
        "TagID=#300833B2DDD9014035050000}}}\n"
        "  seen 0102030405060708091011121314151617181920 point=Source_0 antenna=1\n"
        "  seen 300833B2DDD9014035050000 point=Source_0 antenna=1\n");
}

/* As printed, that first id has a 19 too many: 21 bytes, where all three lengths count 20. */
static void the_misprinted_id_is_a_bad_frame(void **state)
{
    (void)state;
    assert_string_equal(decoded(NULL, "0001 0000 00005358 00B6 0000 0008 0001 0013" LEAD
                                      "0000 0008 000F 0014 0000 001A 0011"
                                      "010203040506070809101112131415161718191920" TAG SUCCESS),
                        "bad a message's length disagrees with its AVPs\n");
}

static void write_tag_data(void **state)
{
    (void)state;
    assert_exchange((sent_command){ "WriteTagData_EPC_C1G2",
                                    "{SourceName='Source_0', TagID='300833B2DDD9014035050000', "
                                    "MemoryBank='User', TagAddress=0, TagValue=<00000000>}",
                                    0x1A },
                    "8001 001A 00005358 005D 0000 0008 0001 0097"
                    "0000 000F 00FB 536F757263655F3000 0000 0008 000F 000C"
                    "0000 0012 0011 300833B2DDD9014035050000 0000 0008 0071 0003"
                    "0000 0008 004E 0000 0000 0008 0050 0004 0000 000A 004D 00000000",
                    "0001 001A 00005358 001A 0000 0008 0001 0097 0000 0008 0002 0000",
                    "reply 26 0 ok {}\n");
}

static void read_tag_data(void **state)
{
    (void)state;
    assert_exchange((sent_command){ "ReadTagData_EPC_C1G2",
                                    "{SourceName='Source_0', TagID='300833B2DDD9014035050000', "
                                    "MemoryBank=3, TagAddress=0, Length=4}",
                                    0x0E },
                    "8001 000E 00005358 0053 0000 0008 0001 0096"
                    "0000 000F 00FB 536F757263655F3000 0000 0008 000F 000C"
                    "0000 0012 0011 300833B2DDD9014035050000 0000 0008 0071 0003"
                    "0000 0008 004E 0000 0000 0008 0050 0004",
                    "0001 000E 00005358 0024 0000 0008 0001 0096 0000 000A 004D 00000000"
                    "0000 0008 0002 0000",
                    "reply 14 0 ok {TagValue=<00000000>}\n");
}

static void set_power(void **state)
{
    (void)state;
    assert_exchange((sent_command){ "SetPower", "{PowerSet=1000}", 0 },
                    "8001 0000 00005358 001C 0000 0008 0001 0064 0000 000A 0096 000003E8",
                    "0001 0000 00005358 001A 0000 0008 0001 0064 0000 0008 0002 0000",
                    "reply 0 0 ok {}\n");
}

static void lock_tag(void **state)
{
    (void)state;
    assert_exchange((sent_command){ "LockTag_EPC_C1G2",
                                    "{SourceName='Source_0', TagID='300833B2DDD9014035050000', "
                                    "Payload=0xC02, G2Password='12345678'}",
                                    9 },
                    "8001 0009 00005358 004F 0000 0008 0001 0098"
                    "0000 000F 00FB 536F757263655F3000 0000 0008 000F 000C"
                    "0000 0012 0011 300833B2DDD9014035050000 0000 000A 0072 00000C02"
                    "0000 000A 0073 12345678",
                    "0001 0009 00005358 001A 0000 0008 0001 0098 0000 0008 0002 0000",
                    "reply 9 0 ok {}\n");
}

static void continuous_inventory(void **state)
{
    (void)state;
    assert_exchange(
        (sent_command){ "SetSourceConfig",
                        "{SourceName='Source_0', ConfigParameter='ReadCycle', ConfigValue=0}", 3 },
        "8001 0003 00005358 0035 0000 0008 0001 008A 0000 000F 00FB 536F757263655F3000"
        "0000 000A 006A 00000000 0000 000A 006B 00000000",
        "0001 0003 00005358 001A 0000 0008 0001 008A 0000 0008 0002 0000", "reply 3 0 ok {}\n");
    assert_exchange((sent_command){ "InventoryTag", "{SourceName='Source_0', Bitmask=6}", 2 },
                    "8001 0002 00005358 0040 0000 0008 0001 0013"
                    "0000 000F 00FB 536F757263655F3000 0000 0008 0050 0000 0000 0007 0011 00"
                    "0000 0008 004E 0000 0000 0008 0067 0006",
                    "0001 0002 00005358 0000 0000 0008 0001 0013 0000 0008 0002 0000",
                    "reply 2 0 ok {streaming=true}\nnotice InventoryEnd {ResultCode=0,tags=0}\n");
    assert_exchange((sent_command){ "InventoryAbort", "{}", 4 }, "AB", "", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(set_protocol),
        cmocka_unit_test(inventory),
        cmocka_unit_test(the_misprinted_id_is_a_bad_frame),
        cmocka_unit_test(write_tag_data),
        cmocka_unit_test(read_tag_data),
        cmocka_unit_test(set_power),
        cmocka_unit_test(lock_tag),
        cmocka_unit_test(continuous_inventory),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
