#include "contract.h"

#include "base/limits.h"
#include "base/memory.h"
#include "target.h"

static contract *link_of(tl_sink *sink)
{
    return TL_CONTAINER(sink, contract, sink);
}

static tl_sink *next(tl_sink *sink)
{
    return &link_of(sink)->line.sink;
}

static void check_items(const tl_value *table, int depth)
{
    REQUIRE(depth <= 2 * TL_MAX_VALUE_DEPTH); /* a list may stand between two levels */
    TL_EACH_ITEM (item, table) {
        REQUIRE(table->kind == TL_LIST || item->name);
        if (item->kind == TL_RECORD || item->kind == TL_LIST) {
            check_items(item, depth + 1);
        }
    }
}

void contract_check_fields(const tl_value *fields)
{
    REQUIRE(fields && fields->kind == TL_RECORD);
    check_items(fields, 0);
}

static void check_read(const tl_read *read)
{
    REQUIRE(read->id.size <= TL_MAX_ID_BYTES);
    REQUIRE(read->tid.size <= TL_MAX_TID_BYTES);
    REQUIRE(read->data.size <= TL_MAX_TAG_DATA_BYTES);
    REQUIRE(read->point.size <= TL_MAX_POINT_NAME_BYTES);
}

static void on_reply(tl_sink *sink, const tl_reply *reply)
{
    REQUIRE(reply->result.code != TL_MISUSE);
    REQUIRE(reply->result.code == TL_OK || strlen(reply->result.meaning) > 0);
    contract_check_fields(reply->fields);
    for (size_t i = 0; i < reply->read_count; i++) {
        check_read(&reply->reads[i]);
    }
    next(sink)->reply(next(sink), reply);
}

static void on_read(tl_sink *sink, const tl_read *read)
{
    check_read(read);
    next(sink)->read(next(sink), read);
}

static void on_notice(tl_sink *sink, const tl_notice *notice)
{
    REQUIRE(notice->kind);
    contract_check_fields(notice->fields);
    next(sink)->notice(next(sink), notice);
}

static bool on_begin_delivery(tl_sink *sink, const tl_delivery *delivery)
{
    REQUIRE(!link_of(sink)->delivering);
    link_of(sink)->delivering = next(sink)->begin_delivery(next(sink), delivery);
    return link_of(sink)->delivering;
}

static void on_end_delivery(tl_sink *sink)
{
    REQUIRE(link_of(sink)->delivering);
    link_of(sink)->delivering = false;
    next(sink)->end_delivery(next(sink));
}

static void on_bad_frame(tl_sink *sink, const char *reason)
{
    REQUIRE(reason && *reason);
    next(sink)->bad_frame(next(sink), reason);
}

static void on_answer(tl_sink *sink, tl_bytes bytes)
{
    REQUIRE(bytes.size > 0);
    next(sink)->answer(next(sink), bytes);
}

static bool wants_reports(tl_sink *sink)
{
    return next(sink)->wants_reports(next(sink));
}

void contract_open(contract *link, const tl_protocol *protocol)
{
    *link = (contract){ .sink = { .reply = on_reply,
                                  .read = on_read,
                                  .notice = on_notice,
                                  .begin_delivery = on_begin_delivery,
                                  .end_delivery = on_end_delivery,
                                  .bad_frame = on_bad_frame,
                                  .answer = on_answer,
                                  .wants_reports = wants_reports } };
    wire_open(&link->line, protocol);
}
