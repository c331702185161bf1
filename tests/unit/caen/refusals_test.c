/* Mistakes in a command's arguments, and what each is told. */
#include "caen/frames.h"

#define READ "ReadTagData_EPC_C1G2"
#define WRITE "WriteTagData_EPC_C1G2"
#define LOCK "LockTag_EPC_C1G2"
#define KILL "KillTag_EPC_C1G2"
#define PERMALOCK "LockBlockPermaLock_EPC_C1G2"
#define READ_PERMALOCK "ReadBLockPermalock_EPC_C1G2"
#define AT_START "SourceName='Source_0', MemoryBank=3, TagAddress=0"
#define ON_TAG "TagID='BEEF', " AT_START

static void refuses(const char *name, const char *arguments, const char *reason)
{
    assert_string_equal(wire_refusal(&tl_protocol_caen, name, arguments), reason);
}

static void unknown_names_get_a_suggestion(void **state)
{
    (void)state;
    refuses("SetPower", "{Power=1}", "unknown field \"Power\" (did you mean \"PowerSet\"?)");
    refuses("GetPower", "{PowerGet=1}", "unknown field \"PowerGet\"");
    refuses("InventoryAbort", "{Now=true}", "unknown field \"Now\"");
    refuses("InventoryTag", "{Bank='user'}", "unknown Bank \"user\" (did you mean \"User\"?)");
    refuses("InventoryTag", "{Bank=<45504300>}", "unknown Bank \"EPC?\" (did you mean \"EPC\"?)");
    refuses("InventoryTag", "{Bank=1, MemoryBank=1}",
            "MemoryBank is given twice, under two of its names");
}

static void values_must_fit_their_attribute(void **state)
{
    (void)state;
    refuses("SetPower", "{}", "PowerSet is missing");
    refuses("SetPower", "{PowerSet=1.5}", "PowerSet must be a whole number from 0 to 4294967295");
    refuses("SetPower", "{PowerSet=-1}", "PowerSet must be a whole number from 0 to 4294967295");
    refuses("SetQ_EPC_C1G2", "{QParameter=16}", "QParameter must be a whole number from 0 to 15");
    refuses("SetRFChannel", "{RFChannel=10}", "RFChannel must be a whole number from 0 to 9");
    refuses("InventoryTag", "{MemoryBank=4}", "MemoryBank must be a whole number from 0 to 3");
    refuses(LOCK, "{TagID='BEEF', Payload=0x100000}",
            "Payload must be a whole number from 0 to 1048575");
    refuses("SetLBTMode", "{Boolean='yes'}", "Boolean must be true or false");
    refuses("CheckReadPointStatus", "{ReadPointName='Ant10'}",
            "ReadPointName must have 1 to 4 bytes, not 5");
    refuses("Query_EPC_C1G2", "{SourceName=0}", "SourceName must be a string");
    refuses("Query_EPC_C1G2", "{SourceName=<410042>}", "SourceName must not contain a NUL");
    refuses("SetDateTime", "{DateTime='2024-01-02T03:04:05'}",
            "DateTime must have the form YYYY-MM-DD HH:MM:SS");
    refuses("SetDateTime", "{DateTime='2024-01-02'}",
            "DateTime must have the form YYYY-MM-DD HH:MM:SS");
    refuses("SetSourceConfig", "{SourceName='a', ConfigParameter=4, ConfigValue=4}",
            "ConfigValue must be from 0 to 3 for Session");
}

static void a_password_is_eight_digits_and_never_repeated(void **state)
{
    (void)state;
    refuses(KILL, "{TagID='BEEF'}", "G2Password is missing");
    refuses(KILL, "{TagID='BEEF', G2Password='123456'}",
            "G2Password must have 8 hex digits, not 6");
    refuses(KILL, "{TagID='BEEF', G2Password='secret!!'}",
            "G2Password must be a string of hex digits, two per byte");
    refuses(KILL, "{TagID='BEEF', G2Password=12345678}",
            "G2Password must be a string of hex digits, two per byte");
}

static void nothing_touches_a_tag_without_naming_it(void **state)
{
    (void)state;
    static const char *const commands[][2] = {
        { READ, AT_START ", Length=2" },
        { WRITE, AT_START ", TagValue='ab'" },
        { LOCK, "Payload=0" },
        { KILL, "G2Password='12345678'" },
        { "ProgramID_EPC_C1G2", "SourceName='a'" },
        { PERMALOCK, AT_START ", TagValue='ab'" },
        { READ_PERMALOCK, AT_START ", Length=1" },
    };
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        const char *name = commands[i][0];
        const char *rest = commands[i][1];
        refuses(name, text("{%s}", rest), "TagID is missing");
        refuses(name, text("{TagID=' ', %s}", rest), "TagID must not be empty");
        refuses(name, text("{TagID='BEEF', TagIDLen=0, %s}", rest),
                "TagIDLen must be 2 for this TagID, or be left out");
        refuses(name, text("{TagID='%s', %s}", repeated("AB", 65), rest),
                "TagID must have 0 to 128 hex digits, not 130");
    }
}

static void a_mask_must_be_whole(void **state)
{
    (void)state;
    const char *both = "to pick a tag by a mask, give both BankMask (or Bank) and PositionMask";
    refuses(LOCK, "{TagID='BEEF', Payload=0, BankMask=1}", both);
    refuses(LOCK, "{TagID='BEEF', Payload=0, PositionMask=0}", both);
    refuses(LOCK, "{TagID='BEEF', Payload=0, BankMask=1, PositionMask=0, TagIDLen=2}",
            "TagIDLen must be from 9 to 16 bits for this mask");
    refuses(READ, "{TagID='BEEF', Bank=3, TagAddress=0, Length=2}", "MemoryBank is missing");
}

static void memory_is_in_words_and_128_bytes_at_most(void **state)
{
    (void)state;
    const char *odd_address = "TagAddress must be even: tag memory is in words of 2 bytes";
    const char *odd_data = "TagValue must have an even number of bytes, and at least 2";
    refuses(READ, "{TagID='BEEF', MemoryBank=3, TagAddress=1, Length=2}", odd_address);
    refuses(READ, "{" ON_TAG ", Length=3}",
            "Length must be even: tag memory is in words of 2 bytes");
    refuses(READ, "{" ON_TAG ", Length=130}", "Length must be from 2 to 128 bytes");
    refuses(READ, "{" ON_TAG ", Length=0}", "Length must be from 2 to 128 bytes");
    refuses(WRITE, "{TagID='BEEF', MemoryBank=3, TagAddress=1, TagValue='ab'}", odd_address);
    refuses(WRITE, "{" ON_TAG ", TagValue='abc'}", odd_data);
    refuses(WRITE, "{" ON_TAG ", TagValue=''}", odd_data);
    refuses(WRITE, text("{" ON_TAG ", TagValue=<%s>}", repeated("00", 130)),
            "TagValue must have 0 to 128 bytes, not 130");
    refuses(WRITE, "{" ON_TAG ", TagValue='ab', Length=4}",
            "Length must be 2 for this TagValue, or be left out");
    refuses("ProgramID_EPC_C1G2", "{SourceName='a', TagID='ABCDEF'}",
            "TagID must have an even number of bytes, and at least 2");
    refuses(PERMALOCK, "{" ON_TAG ", TagValue=<80>}", odd_data);
    refuses(PERMALOCK, "{" ON_TAG ", TagValue=<8000>, Length=2}",
            "Length must be 1 for this TagValue, or be left out");
    refuses(READ_PERMALOCK, "{" ON_TAG ", Length=0}",
            "Length must be from 1 to 64 groups of 16 blocks");
}

static void an_inventory_must_agree_with_itself(void **state)
{
    (void)state;
    const char *both = "Bitmask must have both FRAMED (0x02) and CONTINUOUS (0x04), or neither";
    refuses("InventoryTag", "{Bitmask=2}", both);
    refuses("InventoryTag", "{Bitmask=5}", both);
    refuses("InventoryTag", "{Bitmask=0x20}",
            "Bitmask must have CONTINUOUS (0x04) to have EventTrigger (0x20)");
    refuses("InventoryTag", "{TagID='E2', Length=9}",
            "Length must be from 0 to 8 bits for this TagID");
    refuses("InventoryTag", "{Length=8}", "Length must be from 0 to 0 bits for this TagID");
}

static void raw_checks_its_shape(void **state)
{
    (void)state;
    refuses("Raw", "{}", "CommandName is missing");
    refuses("Raw", "{CommandName=1, AVP={}}", "unknown field \"AVP\" (did you mean \"AVPs\"?)");
    refuses("Raw", "{CommandName=0x10000}", "CommandName must be a whole number from 0 to 65535");
    refuses("Raw", "{CommandName='AlocateChannel'}",
            "unknown CommandName \"AlocateChannel\" (did you mean \"AllocateChannel\"?)");
    refuses("Raw", "{CommandName=1, AVPs={Length=1}}",
            "AVPs must be a list of {attribute, value} pairs");
    refuses("Raw", "{CommandName=1, AVPs={{1, ''}, {2}}}",
            "AVPs[2] must be a pair: {attribute, value}");
    refuses("Raw", "{CommandName=1, AVPs={{0x50, 4}}}", "the value of AVPs[1] must be a string");
    refuses("Raw", "{CommandName=1, AVPs={{'Lenght', 4}}}",
            "unknown attribute \"Lenght\" (did you mean \"Length\"?)");
    refuses("Raw", "{CommandName=1, AVPs={{'Length', 'x'}}}",
            "Length must be a whole number from 0 to 65535");
}

static const char *raw_with_value_of(size_t size)
{
    tl_buffer arguments = { 0 };
    tl_buffer_add_text(&arguments, "{CommandName=1, AVPs={{0x99, '");
    tl_buffer_add_text(&arguments, repeated("x", size));
    tl_buffer_add_text(&arguments, "'}}}");
    const char *kept = keep_text(tl_buffer_bytes(&arguments));
    tl_buffer_free(&arguments);
    return kept;
}

static void raw_stops_at_what_the_header_can_count(void **state)
{
    (void)state;
    assert_int_equal(encoded("Raw", raw_with_value_of(65511), 1).bytes.size, 65535);
    refuses("Raw", raw_with_value_of(65512), "AVPs make the message longer than 65535 bytes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unknown_names_get_a_suggestion),
        cmocka_unit_test(values_must_fit_their_attribute),
        cmocka_unit_test(a_password_is_eight_digits_and_never_repeated),
        cmocka_unit_test(nothing_touches_a_tag_without_naming_it),
        cmocka_unit_test(a_mask_must_be_whole),
        cmocka_unit_test(memory_is_in_words_and_128_bytes_at_most),
        cmocka_unit_test(an_inventory_must_agree_with_itself),
        cmocka_unit_test(raw_checks_its_shape),
        cmocka_unit_test(raw_stops_at_what_the_header_can_count),
    };
    return cmocka_run_group_tests(tests, NULL, notation_teardown);
}
