#include "protocols/llrp/tag.h"

#include "base/limits.h"
#include "protocols/llrp/extensions.h"
#include "protocols/llrp/frame.h"

enum {
    ANTENNA_ID = 1,
    FIRST_STAMP = 2, /* first seen and then last seen, each as UTC or as uptime */
    LAST_STAMP = 5,
    PEAK_RSSI = 6,
    CHANNEL_INDEX = 7,
    ROSPEC_ID = 9,
    C1G2_PC = 12,
    EPC_96 = 13,
    EPC_DATA = 241,
    READ_RESULT = 349,
    LAST_RESULT = 354,
};
enum { PC_LENGTH_SHIFT = 11 };

static void take_result(uint16_t type, tl_cursor *fields, int32_t tid_op_spec, llrp_tag *tag)
{
    bool succeeded = tl_cursor_u8(fields) == 0;
    uint16_t op_spec = tl_cursor_u16(fields);
    bool reads_tid = tid_op_spec != LLRP_NO_OP_SPEC && (op_spec & ~1) == tid_op_spec;
    if (type != READ_RESULT || !reads_tid) {
        tag->op_spec = op_spec;
    } else if (succeeded) {
        tag->read.tid = tl_cursor_bytes(fields, 2 * (size_t)tl_cursor_u16(fields));
    }
}

static bool is_stamp(llrp_parameter parameter)
{
    return parameter.type >= FIRST_STAMP && parameter.type <= LAST_STAMP;
}

static uint64_t later_stamp(uint64_t stamp_us, llrp_parameter parameter)
{
    tl_cursor fields = tl_cursor_over(parameter.body);
    uint64_t other_us = tl_cursor_uint(&fields, sizeof other_us);
    return other_us > stamp_us ? other_us : stamp_us;
}

static bool take(llrp_parameter parameter, int32_t tid_op_spec, llrp_tag *tag)
{
    tl_cursor fields = tl_cursor_over(parameter.body);
    tl_read *read = &tag->read;
    switch (parameter.type) {
    case EPC_96:
        read->id = parameter.body;
        break;
    case EPC_DATA:
        read->id = tl_cursor_bytes(&fields, ((size_t)tl_cursor_u16(&fields) + 7) / 8);
        return !fields.overrun && fields.rest.size == 0;
    case ANTENNA_ID:
        read->antenna = tl_cursor_u16(&fields);
        break;
    case PEAK_RSSI:
        read->has_rssi = true;
        read->rssi_centi_dbm = 100 * ((tl_cursor_u8(&fields) ^ 0x80) - 0x80);
        break;
    case C1G2_PC:
        read->has_pc = true;
        read->pc = tl_cursor_u16(&fields);
        break;
    case ROSPEC_ID:
        tag->rospec = tl_cursor_u32(&fields);
        break;
    case CHANNEL_INDEX:
        read->channel = tl_cursor_u16(&fields);
        break;
    case LLRP_CUSTOM_PARAMETER:
        llrp_take_extension(parameter.body, tag);
        break;
    default:
        if (is_stamp(parameter)) {
            read->stamp_us = later_stamp(read->stamp_us, parameter);
        } else if (parameter.type >= READ_RESULT && parameter.type <= LAST_RESULT) {
            take_result(parameter.type, &fields, tid_op_spec, tag);
        }
    }
    return !fields.overrun;
}

bool llrp_tag_of(tl_bytes body, int32_t tid_op_spec, llrp_tag *tag)
{
    *tag = (llrp_tag){ .op_spec = LLRP_NO_OP_SPEC };
    tl_cursor cursor = tl_cursor_over(body);
    while (cursor.rest.size) {
        llrp_parameter parameter = llrp_take_parameter(&cursor);
        if (cursor.overrun || !take(parameter, tid_op_spec, tag)) {
            return false;
        }
    }
    return tag->read.id.data && tag->read.id.size <= TL_MAX_ID_BYTES &&
           tag->read.tid.size <= TL_MAX_TID_BYTES;
}

void llrp_tag_complete(llrp_tag *tag, llrp_tag *last)
{
    tl_read *read = &tag->read, *known = &last->read;
    tag->rospec = last->rospec = tag->rospec ? tag->rospec : last->rospec;
    read->antenna = known->antenna = read->antenna ? read->antenna : known->antenna;
    read->rssi_centi_dbm = known->rssi_centi_dbm =
        read->has_rssi ? read->rssi_centi_dbm : known->rssi_centi_dbm;
    read->has_rssi = known->has_rssi |= read->has_rssi;
    read->channel = known->channel = read->channel ? read->channel : known->channel;
    read->stamp_us = known->stamp_us = read->stamp_us ? read->stamp_us : known->stamp_us;
    if (tag->fine_rssi_centi_dbm < 0) {
        read->has_rssi = true;
        read->rssi_centi_dbm = tag->fine_rssi_centi_dbm;
    }
    if (read->has_pc) {
        known->has_pc = true;
        known->pc = read->pc;
    } else if (known->has_pc && 2 * (size_t)(known->pc >> PC_LENGTH_SHIFT) == read->id.size) {
        /* A PC of another length is not this tag's, whatever the reader means by leaving it out. */
        read->has_pc = true;
        read->pc = known->pc;
    }
}

/* `parameters` are those of a report, or of a TagReportData in it. */
static uint64_t newest_stamp_in(tl_bytes parameters, bool is_report, uint64_t newest_us)
{
    for (tl_cursor cursor = tl_cursor_over(parameters); cursor.rest.size && !cursor.overrun;) {
        llrp_parameter parameter = llrp_take_parameter(&cursor);
        if (is_report && parameter.type == LLRP_TAG_REPORT_DATA) {
            newest_us = newest_stamp_in(parameter.body, false, newest_us);
        } else if (!is_report && is_stamp(parameter)) {
            newest_us = later_stamp(newest_us, parameter);
        }
    }
    return newest_us;
}

uint64_t llrp_newest_stamp(tl_bytes input, size_t *size)
{
    uint64_t newest_us = 0;
    for (*size = 0; *size < input.size;) {
        size_t checked = 0;
        llrp_frame frame = llrp_frame_at(tl_bytes_after(input, *size), LLRP_READER, &checked);
        if (!frame.size) {
            break;
        }
        if (frame.layout->type == LLRP_RO_ACCESS_REPORT) {
            newest_us = newest_stamp_in(frame.body, true, newest_us);
        }
        *size += frame.size;
    }
    return newest_us;
}
