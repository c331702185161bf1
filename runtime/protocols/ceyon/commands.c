#include "protocols/ceyon/commands.h"

#include "base/memory.h"
#include "protocols/arguments.h"

enum {
    CMD0 = 0x18,
    TAG_ADDRESSES = 256,
    REGISTER_TIMEOUT_MS = 1000,
    EEPROM_TIMEOUT_MS = 3000,
    TAG_TIMEOUT_MS = 5000, /* the factory's VTO, and the 2 s that the manual adds */
};

typedef struct {
    const char *name;
    uint8_t number;
} named_byte;

static const named_byte registers[] = {
    { "ERFCH", 0x03 }, { "CFG0", 0x0A }, { "CFG1", 0x0B }, { "CMD0", CMD0 },
    { "RTB", 0x1B },   { "RTA", 0x1C },  { "VTO", 0x1D },  { 0 },
};
static const named_byte cmd0_bits[] = { { "CSE", 0x20 }, { "SFD", 0x40 }, { 0 } };
static const named_byte no_names[] = { { 0 } };

typedef struct {
    ceyon_request request;
    uint8_t value;
    tl_bytes data;
} draft;

typedef struct {
    const char *name;
    bool (*take)(const tl_value *value, draft *out, tl_error *error);
    bool optional;
} field;

static bool take_byte(const tl_value *value, int64_t least, int64_t most, uint8_t *byte,
                      tl_error *error)
{
    int64_t number = 0;
    bool valid = tl_argument_integer(value, value->name, least, most, &number, error);
    *byte = (uint8_t)number;
    return valid;
}

static bool take_named_byte(const tl_value *value, const named_byte *names, uint8_t *byte,
                            tl_error *error)
{
    if (value->kind != TL_TEXT || !names->name) {
        return take_byte(value, 0, UINT8_MAX, byte, error);
    }
    char wanted[32] = "";
    tl_nearest nearest = { .wanted = wanted };
    size_t shown = value->bytes.size < sizeof wanted ? value->bytes.size : sizeof wanted - 1;
    tl_bytes_copy(wanted, tl_bytes_of(value->bytes.data, shown));
    for (; names->name; names++) {
        if (tl_bytes_equal(value->bytes, tl_bytes_of_text(names->name))) {
            *byte = names->number;
            return true;
        }
        tl_nearest_offer(&nearest, names->name);
    }
    return tl_argument_unknown(value->name, &nearest, error);
}

static bool take_register(const tl_value *value, draft *out, tl_error *error)
{
    return take_named_byte(value, registers, &out->request.address, error);
}

static bool take_value(const tl_value *value, draft *out, tl_error *error)
{
    out->data = tl_bytes_of(&out->value, 1);
    return take_named_byte(value, out->request.address == CMD0 ? cmd0_bits : no_names, &out->value,
                           error);
}

static bool take_channel(const tl_value *value, draft *out, tl_error *error)
{
    uint8_t channel = 0;
    bool valid = take_byte(value, 1, CEYON_CHANNELS, &channel, error);
    out->request.command = (uint8_t)(out->request.command + channel - 1);
    return valid;
}

static bool take_address(const tl_value *value, draft *out, tl_error *error)
{
    return take_byte(value, 0, TAG_ADDRESSES - 1, &out->request.address, error);
}

static size_t most_bytes(const draft *out)
{
    size_t left = TAG_ADDRESSES - (size_t)out->request.address;
    return left < CEYON_MAX_TRANSFER_BYTES ? left : CEYON_MAX_TRANSFER_BYTES;
}

static bool take_length(const tl_value *value, draft *out, tl_error *error)
{
    return take_byte(value, 1, (int64_t)most_bytes(out), &out->request.length, error);
}

static bool take_data(const tl_value *value, draft *out, tl_error *error)
{
    bool valid = tl_argument_string(value, value->name, 1, most_bytes(out), &out->data, error);
    out->request.length = (uint8_t)out->data.size;
    return valid;
}

static bool take_binary(const tl_value *value, draft *out, tl_error *error)
{
    return tl_argument_boolean(value, value->name, &out->request.binary, error);
}

#define REQUIRED(name, take)                                                                       \
    {                                                                                              \
        name, take, false                                                                          \
    }
#define OPTIONAL(name, take)                                                                       \
    {                                                                                              \
        name, take, true                                                                           \
    }
#define CHANNEL REQUIRED("Channel", take_channel)
#define ADDRESS REQUIRED("Address", take_address)
#define REGISTER REQUIRED("Register", take_register)
#define FRAMING OPTIONAL("binary", take_binary)

/* Fields are taken in this order, so a later one can depend on an earlier. */
static const struct {
    const char *name;
    ceyon_request start;
    field fields[5];
} commands[] = {
    { "ReadSystemRegister",
      { .command = CEYON_READ_REGISTER, .length = 1 },
      { REGISTER, OPTIONAL("Length", take_length), FRAMING } },
    { "WriteSystemRegister",
      { .command = CEYON_WRITE_REGISTER, .length = 1 },
      { REGISTER, REQUIRED("Value", take_value), FRAMING } },
    { "ReadUID",
      { .command = CEYON_READ_TAG, .address = CEYON_UID_MARK, .length = CEYON_UID_MARK },
      { CHANNEL, FRAMING } },
    { "ReadRFTag",
      { .command = CEYON_READ_TAG },
      { CHANNEL, ADDRESS, REQUIRED("Length", take_length), FRAMING } },
    { "WriteRFTag",
      { .command = CEYON_WRITE_TAG },
      { CHANNEL, ADDRESS, REQUIRED("Data", take_data), FRAMING } },
};

const char *ceyon_command_name(size_t index)
{
    return index < TL_COUNT(commands) ? commands[index].name : NULL;
}

const char *ceyon_request_name(ceyon_request request)
{
    int code = request.command & (request.command >= CEYON_READ_TAG ? ~CEYON_CHANNEL_BITS : ~0);
    for (size_t i = 0; i < TL_COUNT(commands); i++) {
        const ceyon_request *start = &commands[i].start;
        if (start->command == code &&
            (!ceyon_asks_for_uid(*start) || ceyon_asks_for_uid(request))) {
            return commands[i].name;
        }
    }
    return NULL;
}

const char *ceyon_register_name(uint8_t address)
{
    const named_byte *listed = registers;
    while (listed->name && listed->number != address) {
        listed++;
    }
    return listed->name;
}

static bool check_known(const field *fields, const char *name, tl_error *error)
{
    tl_nearest nearest = { .wanted = name };
    for (; fields->name; fields++) {
        if (strcmp(fields->name, name) == 0) {
            return true;
        }
        tl_nearest_offer(&nearest, fields->name);
    }
    return tl_argument_unknown("field", &nearest, error);
}

static bool take_fields(const field *fields, const tl_value *arguments, draft *out, tl_error *error)
{
    TL_EACH_ITEM (given, arguments) {
        if (!check_known(fields, given->name, error)) {
            return false;
        }
    }
    for (; fields->name; fields++) {
        const tl_value *value = tl_value_get(arguments, fields->name);
        if (!value && !fields->optional) {
            return tl_argument_missing(fields->name, error);
        }
        if (value && !fields->take(value, out, error)) {
            return false;
        }
    }
    return true;
}

static uint32_t timeout_ms_of(const draft *out)
{
    if (out->request.command >= CEYON_READ_TAG) {
        return TAG_TIMEOUT_MS;
    }
    return out->request.address == CMD0 && out->value ? EEPROM_TIMEOUT_MS : REGISTER_TIMEOUT_MS;
}

bool ceyon_encode(size_t index, const tl_value *arguments, uint32_t sequence, tl_command *command,
                  tl_error *error)
{
    (void)sequence;
    draft out = { .request = commands[index].start, .data = tl_bytes_of_text("") };
    if (!take_fields(commands[index].fields, arguments, &out, error)) {
        return false;
    }
    ceyon_request_write(&command->bytes, out.request, out.data);
    command->id = out.request.command;
    command->timeout_ms = timeout_ms_of(&out);
    return true;
}
