#include "protocols/llrp/tag.h"

#include "base/limits.h"
#include "protocols/llrp/frame.h"

enum {
    ANTENNA_ID = 1,
    PEAK_RSSI = 6,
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
    default:
        if (parameter.type >= READ_RESULT && parameter.type <= LAST_RESULT) {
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
    if (read->has_pc) {
        known->has_pc = true;
        known->pc = read->pc;
    } else if (known->has_pc && 2 * (size_t)(known->pc >> PC_LENGTH_SHIFT) == read->id.size) {
        /* A PC of another length is not this tag's, whatever the reader means by leaving it out. */
        read->has_pc = true;
        read->pc = known->pc;
    }
}
