#include "base/checksum.h"

#include "base/memory.h"

enum { REGISTER_BITS = 32 };

static uint32_t reversed(uint32_t value, unsigned width)
{
    uint32_t result = 0;
    for (unsigned bit = 0; bit < width; bit++) {
        result = result << 1 | (value >> bit & 1);
    }
    return result;
}

static uint32_t reflected_crc(const tl_checksum *crc, tl_bytes bytes)
{
    uint32_t poly = reversed(crc->poly, crc->width);
    uint32_t sum = reversed(crc->init, crc->width);
    for (size_t i = 0; i < bytes.size; i++) {
        sum ^= bytes.data[i];
        for (int bit = 0; bit < 8; bit++) {
            sum = sum >> 1 ^ (sum & 1) * poly;
        }
    }
    return sum;
}

/* It works at the top of the register, so that every width takes the same steps. */
static uint32_t plain_crc(const tl_checksum *crc, tl_bytes bytes)
{
    unsigned spare = REGISTER_BITS - crc->width;
    uint32_t poly = crc->poly << spare;
    uint32_t sum = crc->init << spare;
    for (size_t i = 0; i < bytes.size; i++) {
        sum ^= (uint32_t)bytes.data[i] << (REGISTER_BITS - 8);
        for (int bit = 0; bit < 8; bit++) {
            sum = sum << 1 ^ (sum >> (REGISTER_BITS - 1)) * poly;
        }
    }
    return sum >> spare;
}

uint32_t tl_checksum_of(const tl_checksum *checksum, tl_bytes bytes)
{
    uint32_t sum = 0;
    if (checksum->method == TL_CHECK_CRC) {
        sum = checksum->reflected ? reflected_crc(checksum, bytes) : plain_crc(checksum, bytes);
        sum ^= checksum->xor_out;
    } else {
        for (size_t i = 0; i < bytes.size; i++) {
            sum = checksum->method == TL_CHECK_XOR ? sum ^ bytes.data[i] : sum + bytes.data[i];
        }
        sum = checksum->method == TL_CHECK_LRC ? -sum : sum;
    }
    return sum & (uint32_t)((UINT64_C(1) << checksum->width) - 1);
}

size_t tl_checksum_size(const tl_checksum *checksum)
{
    return (checksum->width + 7) / 8;
}

tl_checksum tl_checksum_from(const tl_value *record)
{
    static const char *const methods[] = { "none", "xor", "sum", "lrc", "crc" };
    tl_checksum checksum = {
        .width = (unsigned)tl_value_integer_in(record, "width", 1, REGISTER_BITS, 8),
        .poly = (uint32_t)tl_value_integer_in(record, "poly", 0, UINT32_MAX, 0),
        .init = (uint32_t)tl_value_integer_in(record, "init", 0, UINT32_MAX, 0),
        .xor_out = (uint32_t)tl_value_integer_in(record, "xor_out", 0, UINT32_MAX, 0),
        .reflected = tl_value_is_true(record, "reflected"),
    };
    for (size_t i = TL_CHECK_XOR; i < TL_COUNT(methods); i++) {
        if (tl_bytes_equal(tl_value_text_in(record, "method"), tl_bytes_of_text(methods[i]))) {
            checksum.method = (tl_check)i;
            return checksum;
        }
    }
    return (tl_checksum){ 0 };
}
