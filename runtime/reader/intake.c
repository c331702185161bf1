#include "reader/intake.h"

void tl_intake_give_up(tl_intake *intake)
{
    tl_timer_stop(&intake->stall);
    if (intake->codec.partial.size) {
        tl_codec_give_up(&intake->codec, intake->sink);
        intake->decoded(intake);
    }
}

static void on_stall(tl_timer *timer)
{
    tl_intake_give_up(TL_CONTAINER(timer, tl_intake, stall));
}

void tl_intake_init(tl_intake *intake, const tl_protocol *protocol, tl_sink *sink,
                    void (*decoded)(tl_intake *))
{
    *intake = (tl_intake){ .sink = sink, .decoded = decoded, .stall.fire = on_stall };
    tl_codec_init(&intake->codec, protocol);
}

void tl_intake_feed(tl_intake *intake, tl_bytes bytes)
{
    tl_codec_feed(&intake->codec, bytes, intake->sink);
    const tl_protocol *protocol = intake->codec.protocol;
    uint64_t stall_us = protocol->stall_us ? protocol->stall_us(intake->codec.state) : TL_STALL_US;
    if (intake->codec.partial.size && stall_us) {
        tl_timer_start(&intake->stall, stall_us);
    } else {
        tl_timer_stop(&intake->stall);
    }
    intake->decoded(intake);
}

void tl_intake_reset(tl_intake *intake)
{
    tl_intake_give_up(intake);
    tl_codec_reset(&intake->codec);
}

void tl_intake_free(tl_intake *intake)
{
    tl_timer_stop(&intake->stall);
    tl_codec_free(&intake->codec);
}
