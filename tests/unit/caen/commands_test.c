/* The bytes of every command. */
#include "caen/frames.h"

#define ON_TAG "SourceName='Source_0', TagID='" EPC "'"
#define TARGET SOURCE_0 ID_LENGTH ID
#define USER_BANK "0000 0008 0071 0003 "
#define ADDRESS(hex) "0000 0008 004E " hex " "
#define LENGTH(hex) "0000 0008 0050 " hex " "
#define PASSWORD "0000 000A 0073 0000CAFE "

typedef struct {
    const char *name;
    unsigned code;
    const char *arguments, *avps;
} example;

static const example commands[] = {
    { "InventoryTag", 0x13, "{}", "" },
    { "AddReadPointToSource", 0x5F, "{ReadPointName='Ant0', SourceName='Source_0'}",
      SOURCE_0 ANT_0 },
    { "RemoveReadPointFromSource", 0x60, "{SourceName='Source_0', ReadPointName='Ant0'}",
      SOURCE_0 ANT_0 },
    { "SetPower", 0x64, "{PowerSet=500}", "0000 000A 0096 000001F4" },
    { "GetPower", 0x73, "{}", "" },
    { "SetProtocol", 0x74, "{Protocol='ISO18000-6A'}", "0000 000A 0054 00000002" },
    { "CheckReadPointStatus", 0x76, "{ReadPointName='Ant0'}", ANT_0 },
    { "CheckReadPointInSource", 0x78, "{SourceName='Source_0', ReadPointName='Ant0'}",
      ANT_0 SOURCE_0 },
    { "GetProtocol", 0x79, "{}", "" },
    { "GetFirmwareRelease", 0x7C, "{}", "" },
    { "RFOnOff", 0x80, "{RFOnOff=true}", "0000 0008 005F 0001" },
    { "GetBitRate", 0x81, "{}", "" },
    { "SetRS232", 0x83, "{BaudRate=115200, DataBits=8, StopBits=1, Parity='Even', FlowCtrl='None'}",
      "0000 000A 0060 0001C200 0000 000A 0061 00000008 0000 000A 0062 00000001"
      "0000 000A 0063 00000002 0000 000A 0064 00000000" },
    { "SetDateTime", 0x84, "{DateTime='2024-01-02 03:04:05'}",
      "0000 001A 0065 323032342D30312D30322030333A30343A303500" },
    { "GetIO", 0x86, "{}", "" },
    { "SetIO", 0x87, "{IORegister=0xFFFFFFFF}", "0000 000A 0069 FFFFFFFF" },
    { "SetIODirection", 0x88, "{IORegister=12}", "0000 000A 0069 0000000C" },
    { "GetIODirection", 0x89, "{}", "" },
    { "SetSourceConfig", 0x8A, "{SourceName='Source_0', ConfigParameter='Session', ConfigValue=3}",
      SOURCE_0 "0000 000A 006A 00000004 0000 000A 006B 00000003" },
    { "GetSourceConfig", 0x8B, "{SourceName='Source_0', ConfigParameter=20}",
      SOURCE_0 "0000 000A 006A 00000014" },
    { "ProgramID_EPC_C1G2", 0x95, "{" ON_TAG ", G2Password='0000cafe'}",
      TARGET "0000 0008 0074 0000" PASSWORD },
    { "ReadTagData_EPC_C1G2", 0x96,
      "{" ON_TAG ", MemoryBank='User', TagAddress=6, Length=128, G2Password='0000CAFE'}",
      TARGET USER_BANK ADDRESS("0006") LENGTH("0080") PASSWORD },
    { "WriteTagData_EPC_C1G2", 0x97,
      "{" ON_TAG ", TagIDLen=12, MemoryBank=3, TagAddress=2, Length=2, TagValue='OK', "
      "G2Password='0000CAFE'}",
      TARGET USER_BANK ADDRESS("0002") LENGTH("0002") "0000 0008 004D 4F4B" PASSWORD },
    { "LockTag_EPC_C1G2", 0x98, "{" ON_TAG ", Payload=0xFFFFF}", TARGET "0000 000A 0072 000FFFFF" },
    { "KillTag_EPC_C1G2", 0x99, "{" ON_TAG ", G2Password='0000CAFE'}", TARGET PASSWORD },
    { "Query_EPC_C1G2", 0x9A, "{SourceName='Source_0'}", SOURCE_0 },
    { "SetQ_EPC_C1G2", 0x9B, "{QParameter=15}", "0000 0008 0075 000F" },
    { "GetQ_EPC_C1G2", 0x9C, "{}", "" },
    { "GetReaderInfo", 0x9E, "{}", "" },
    { "SetLBTMode", 0x9F, "{Boolean=false}", "0000 0008 0057 0000" },
    { "GetLBTMode", 0xA0, "{}", "" },
    { "GetRFRegulation", 0xA2, "{}", "" },
    { "SetRFChannel", 0xA3, "{RFChannel=9}", "0000 0008 0078 0009" },
    { "GetRFChannel", 0xA4, "{}", "" },
    { "LockBlockPermaLock_EPC_C1G2", 0xB1,
      "{" ON_TAG ", MemoryBank=3, TagAddress=1, TagValue=<8000>, G2Password='0000CAFE'}",
      TARGET USER_BANK ADDRESS("0001") LENGTH("0001") "0000 0008 004D 8000" PASSWORD },
    { "ReadBLockPermalock_EPC_C1G2", 0xB2, "{" ON_TAG ", MemoryBank=3, TagAddress=0, Length=1}",
      TARGET USER_BANK ADDRESS("0000") LENGTH("0001") },
};

static void assert_example(example command)
{
    assert_sends((sent_command){ command.name, command.arguments, 7 },
                 message(0x8001, 7, command.code, command.avps));
}

static void every_command_encodes(void **state)
{
    (void)state;
    assert_string_equal(tl_protocol_caen.command_name(0), "InventoryAbort");
    assert_string_equal(tl_protocol_caen.command_name(1), "Raw");
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        assert_string_equal(tl_protocol_caen.command_name(2 + i), commands[i].name);
        assert_example(commands[i]);
    }
    assert_null(tl_protocol_caen.command_name(2 + TL_COUNT(commands)));
}

static void the_id_is_the_low_half_of_the_sequence(void **state)
{
    (void)state;
    assert_sends((sent_command){ "GetIO", "{}", 0x12345 }, message(0x8001, 0x2345, 0x86, ""));
    assert_int_equal(encoded("GetIO", "{}", 0x12345).id, 0x2345);
}

static void only_a_buffered_inventory_waits_longer(void **state)
{
    (void)state;
    assert_int_equal(encoded("GetIO", "{}", 1).timeout_ms, 5000);
    assert_int_equal(encoded("InventoryTag", "{Bitmask=6}", 1).timeout_ms, 5000);
    assert_int_equal(encoded("InventoryTag", "{Bitmask=1}", 1).timeout_ms, 5500);
    assert_false(encoded("GetIO", "{}", 1).reply_optional);
    assert_true(encoded("InventoryAbort", "{}", 1).reply_optional);
}

static void a_zero_password_is_sent_only_to_kill(void **state)
{
    (void)state;
    assert_example((example){ "LockTag_EPC_C1G2", 0x98,
                              "{" ON_TAG ", Payload=0, G2Password='00000000'}",
                              TARGET "0000 000A 0072 00000000" });
    assert_example((example){ "KillTag_EPC_C1G2", 0x99, "{" ON_TAG ", G2Password='00000000'}",
                              TARGET "0000 000A 0073 00000000" });
}

static void other_spellings_give_the_same_bytes(void **state)
{
    (void)state;
    static const char *const pairs[][3] = {
        { "InventoryTag", "{Bank=1, SourceNameIn='a'}", "{MemoryBank='EPC', SourceName='a'}" },
        { "LockTag_EPC_C1G2", "{TagID='be:ef', G2Payload=2}", "{TagID='BEEF', Payload=2}" },
        { "SetDateTime", "{Datetime='2024-01-02 03:04:05'}", "{DateTime='2024-01-02 03:04:05'}" },
        { "SetRS232", "{Baudrate=9600, Databits=7, Stopbits=2, Parity=1, Flowctrl=1}",
          "{BaudRate=9600, DataBits=7, StopBits=2, Parity='Odd', FlowCtrl='Hardware'}" },
        { "SetLBTMode", "{Boolean=1}", "{Boolean=true}" },
    };
    for (size_t i = 0; i < TL_COUNT(pairs); i++) {
        tl_command usual = encoded(pairs[i][0], pairs[i][2], 1);
        assert_sends((sent_command){ pairs[i][0], pairs[i][1], 1 },
                     hex_of(tl_buffer_bytes(&usual.bytes)));
    }
}

static void an_inventory_filter_is_measured_in_bits(void **state)
{
    (void)state;
    assert_example((example){ "InventoryTag", 0x13,
                              "{SourceName='Source_0', MemoryBank='User', TagID='E280', Length=12, "
                              "TagAddress=33, Bitmask=0x151}",
                              SOURCE_0 USER_BANK LENGTH("000C") "0000 0008 0011 E280" ADDRESS(
                                  "0021") "0000 0008 0067 0151" });
    assert_example((example){ "InventoryTag", 0x13, "{TagID='E280'}",
                              LENGTH("0010") "0000 0008 0011 E280" ADDRESS("0000") });
}

static void a_mask_comes_before_the_usual_fields(void **state)
{
    (void)state;
    assert_example((example){
        "ReadTagData_EPC_C1G2", 0x96,
        "{Bank='TID', PositionMask=8, TagID='E280', MemoryBank='User', TagAddress=4, Length=2}",
        "0000 0008 0071 0002" ADDRESS(
            "0008") "0000 0008 000F 0010 0000 0008 0011 E280" USER_BANK ADDRESS("0004")
            LENGTH("0002") });
    assert_example(
        (example){ "KillTag_EPC_C1G2", 0x99,
                   "{BankMask=3, PositionMask=0, TagID='E280', TagIDLen=9, G2Password='0000CAFE'}",
                   USER_BANK ADDRESS("0000") "0000 0008 000F 0009 0000 0008 0011 E280" PASSWORD });
}

static void raw_sends_any_command(void **state)
{
    (void)state;
    static const example raws[] = {
        { "Raw", 0x53,
          "{CommandName=0x53, AVPs={{'ChannelName', 'c1'}, {0x7B, <00FF>}, {0x1234, ''}}}",
          "0000 0009 001E 633100 0000 0008 007B 00FF 0000 0006 1234" },
        { "Raw", 0x49, "{CommandName='AllocateTrigger', AVPs={}}", "" },
        { "Raw", 0x73, "{CommandName='GetPower'}", "" },
        { "Raw", 0xFFFF,
          "{CommandName=0xFFFF, AVPs={{'RSSI', -523}, {'TimeStamp', 1400}, {'EventMode', 'Time'}}}",
          RSSI "0000 000E 0010 00000578 00000000 0000 0008 006E 0001" },
    };
    for (size_t i = 0; i < TL_COUNT(raws); i++) {
        assert_example(raws[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_encodes),
        cmocka_unit_test(the_id_is_the_low_half_of_the_sequence),
        cmocka_unit_test(only_a_buffered_inventory_waits_longer),
        cmocka_unit_test(a_zero_password_is_sent_only_to_kill),
        cmocka_unit_test(other_spellings_give_the_same_bytes),
        cmocka_unit_test(an_inventory_filter_is_measured_in_bits),
        cmocka_unit_test(a_mask_comes_before_the_usual_fields),
        cmocka_unit_test(raw_sends_any_command),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
