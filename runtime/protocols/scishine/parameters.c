#include "protocols/scishine/parameters.h"

#include "base/memory.h"

// clang-format off
static const scishine_parameter parameters[] = {
    {   1, "invRspTm",     2, -1, 32767 },
    {   2, "invBufTm",     1,  0, 31 },
    {   3, "invSess",      1,  0, 3 },
    {   4, "invQMax",      1,  0, 15 },
    {   5, "invQMin",      1,  0, 4 },
    {   6, "invQMinTries", 1,  0, 15 },
    {   7, "invIdleMin",   1,  0, 255 },
    {   8, "invIdleFract", 1,  1, 255 },
    {  21, "rfAntMask",    1,  0, 255 },
    {  22, "rfGain",       1,  0, 31 },
    {  23, "rfCenter",     4,  1, UINT32_MAX },
    {  24, "rfDeviation",  2,  1, UINT16_MAX },
    {  25, "rfStep",       2,  1, UINT16_MAX },
    { 253, "beepEnable",   1,  0, 1 },
    { 255, "linkHoldSec",  1,  0, 255 },
};
// clang-format on

const scishine_parameter *scishine_parameter_of(int64_t number)
{
    for (size_t i = 0; i < TL_COUNT(parameters); i++) {
        if (parameters[i].number == number) {
            return &parameters[i];
        }
    }
    return NULL;
}

const scishine_parameter *scishine_parameter_named(tl_nearest *nearest)
{
    for (size_t i = 0; i < TL_COUNT(parameters); i++) {
        if (strcmp(parameters[i].name, nearest->wanted) == 0) {
            return &parameters[i];
        }
        tl_nearest_offer(nearest, parameters[i].name);
    }
    return NULL;
}

int64_t scishine_parameter_read(const scishine_parameter *parameter, tl_cursor *cursor)
{
    int64_t value = (int64_t)tl_cursor_uint(cursor, parameter->width);
    bool is_negative = parameter->least < 0 && value > parameter->most;
    return is_negative ? value - ((int64_t)1 << 8 * parameter->width) : value;
}
