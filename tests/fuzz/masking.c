#include "masking.h"

#include "base/memory.h"
#include "contract.h"
#include "target.h"

static void put_stand_in(tl_inspector *inspector, uint8_t *secret, size_t size)
{
    (void)inspector;
    memset(secret, '*', size);
}

static uint32_t renumber(tl_inspector *inspector, uint32_t id)
{
    (void)inspector;
    return id | 1;
}

void masking_open(masking *tap, const tl_protocol *protocol)
{
    *tap = (masking){ 0 };
    tl_inspector_init(&tap->recorder, protocol);
    tl_inspector_init(&tap->player, protocol);
    tap->recorder.swap = tap->player.swap = put_stand_in;
    tap->recorder.renumber = renumber;
}

void masking_close(masking *tap)
{
    tl_inspector_free(&tap->recorder);
    tl_inspector_free(&tap->player);
    tl_buffer_free(&tap->partial);
    tl_buffer_free(&tap->shown);
}

static size_t take(masking *tap, tl_bytes input)
{
    tl_inspector *found = &tap->recorder;
    size_t size = tl_inspector_take(found, input);
    REQUIRE(size <= input.size && (size > 0 || !found->stalled));
    if (size > 0) {
        contract_check_fields(found->fields);
        /* Touches every byte that `decode` would show. */
        tl_buffer_clear(&tap->shown);
        tl_buffer_add_text(&tap->shown, found->name ? found->name : "");
        show_value(&tap->shown, found->fields);
    }
    return size;
}

/* Each copy goes on to a second inspector, as in a replay. It must find the same frame there, with
 * a checksum that fits, and nothing more to mask. */
static void replay(masking *tap, tl_bytes frame)
{
    const tl_inspector *found = &tap->recorder;
    tl_bytes copy = tl_buffer_bytes(&found->copy);
    if (found->kind == TL_FRAME_DAMAGE || tap->had_damage) {
        tap->had_damage = true; /* what it does to the state depends on the bytes after it */
        return;
    }
    tap->player.received = found->received;
    tap->player.stalled = true;
    bool is_sound = tl_inspector_take(&tap->player, copy) == copy.size;
    bool copy_is_the_same_frame = is_sound && tap->player.kind == found->kind &&
                                  tl_bytes_equal(tl_buffer_bytes(&tap->player.copy), copy);
    if (!copy_is_the_same_frame) {
        show_bytes("frame", frame);
        show_bytes("its copy", copy);
        show_bytes("the copy's copy", tl_buffer_bytes(&tap->player.copy));
    }
    REQUIRE(copy_is_the_same_frame);
}

void masking_sent(masking *tap, tl_bytes command)
{
    tap->recorder.received = false;
    tap->recorder.stalled = true;
    REQUIRE(take(tap, command) == command.size && tap->recorder.kind != TL_FRAME_DAMAGE);
    replay(tap, command);
}

void masking_received(masking *tap, tl_bytes bytes, bool stalled)
{
    tl_buffer_add(&tap->partial, bytes);
    uint8_t *exact = tl_alloc(tap->partial.size); /* so that ASan sees a read past the end */
    tl_bytes rest = tl_bytes_copy(exact, tl_buffer_bytes(&tap->partial));
    tap->recorder.received = true;
    tap->recorder.stalled = stalled;
    for (size_t size = 1; rest.size && size; rest = tl_bytes_after(rest, size)) {
        size = take(tap, rest);
        if (size > 0) {
            replay(tap, tl_bytes_of(rest.data, size));
        }
    }
    tl_buffer_consume(&tap->partial, tap->partial.size - rest.size);
    free(exact);
}

void masking_check_alike(const tl_protocol *protocol, tl_bytes one, tl_bytes other)
{
    masking taps[2];
    for (size_t i = 0; i < TL_COUNT(taps); i++) {
        masking_open(&taps[i], protocol);
        masking_sent(&taps[i], i ? other : one);
    }
    REQUIRE(tl_bytes_equal(tl_buffer_bytes(&taps[0].recorder.copy),
                           tl_buffer_bytes(&taps[1].recorder.copy)));
    masking_close(&taps[0]);
    masking_close(&taps[1]);
}
