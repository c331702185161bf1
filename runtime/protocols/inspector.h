/* Looks at a link's bytes from the side, for traces, replay and `tagloom decode`. Unlike a codec it
 * takes both directions. For each frame it gives the fields, and a copy in which the caller has
 * replaced the secrets and the message id.
 *
 * A family's `inspect` must:
 *  - pass every secret of a sound frame to tl_inspect_secret, and give the copy a checksum that
 *    fits the new bytes. Tag data in a reply is secret unless the reply is known to answer a
 *    harmless read, since it may be late;
 *  - set `sensitive` for a command whose reply will hold a secret;
 *  - call all that it is unsure of damage. A trace withholds damage once a link has had a secret.
 */
#pragma once

#include "protocols/protocol.h"

typedef enum {
    TL_FRAME_DAMAGE,
    TL_FRAME_COMMAND,
    TL_FRAME_REPLY,
    TL_FRAME_OTHER,        /* unsolicited, or filler between frames */
    TL_FRAME_CONTINUATION, /* more of the last command's answer, after its reply, with no id */
} tl_frame_kind;

struct tl_inspector {
    const tl_protocol *protocol;
    void *state;

    /* From the caller. Each function may be NULL. */
    bool received; /* the bytes are known to come from the reader, so a command is an echo */
    bool stalled;  /* no more are coming */
    void (*swap)(tl_inspector *inspector, uint8_t *secret, size_t size);
    uint32_t (*renumber)(tl_inspector *inspector, uint32_t id);

    /* From the family, until the next frame. */
    tl_frame_kind kind;
    const char *name; /* the manual's; of damage, its cause. NULL for plain garbage or filler */
    bool sensitive;   /* it holds a secret, or asks for one */
    bool routine;     /* a command that a replay may send more or less often, even in a call */
    tl_value *fields; /* a record in the order of the wire, where a name may come twice */
    tl_buffer copy;   /* left empty, it stands for the frame as it came */
    tl_arena arena;
};

void tl_inspector_init(tl_inspector *inspector, const tl_protocol *protocol);
void tl_inspector_free(tl_inspector *inspector);
/* Takes one frame, or some damage, from the start of `input`, and returns its size. 0 asks for
 * more, unless `stalled` is set. */
size_t tl_inspector_take(tl_inspector *inspector, tl_bytes input);

/* The rest is for families. */

/* Returns `size`. */
size_t tl_inspect_damage(tl_inspector *inspector, size_t size, const char *cause);
/* Lets the caller replace `secret`, which is part of the copy. Four or more zeros mean that there
 * is no password, which is no secret. */
void tl_inspect_secret(tl_inspector *inspector, uint8_t *secret, size_t size);
/* The id that the copy is to carry. For commands and replies only. */
uint32_t tl_inspect_id(tl_inspector *inspector, uint32_t id);

/* Text that lasts as long as the fields. Up to 400 bytes. */
const char *tl_inspect_format(tl_inspector *inspector, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* "NUMBER NAME: MEANING". */
const char *tl_inspect_result(tl_inspector *inspector, tl_result result);

/* Each adds to the fields. `meaning` may be NULL. */
void tl_inspect_number(tl_inspector *inspector, const char *name, int64_t number,
                       const char *meaning);
void tl_inspect_text(tl_inspector *inspector, const char *name, const char *text);
void tl_inspect_bytes(tl_inspector *inspector, const char *name, tl_kind kind, tl_bytes bytes);
void tl_inspect_fields(tl_inspector *inspector, const tl_value *record);
