/* Acknowledges a reader's numbered reports, and recognises the ones that it sends again.
 *
 * A receipt stands for one report. Each event and handler that comes of the report holds it, and
 * the last to let go sends the acknowledgement. */
#pragma once

#include "reader/channel.h"

typedef struct tl_receipt tl_receipt;

typedef struct {
    tl_channel *channel;
    bool transacted; /* acknowledge only once the handlers have ended */
    uint32_t *seen;  /* fingerprints of recent reports, by id */
    tl_node open;
} tl_receipts;

void tl_receipts_init(tl_receipts *receipts, tl_channel *channel);
/* Receipts that are still held stay valid, and acknowledge nothing. */
void tl_receipts_free(tl_receipts *receipts);
/* The link has ended. An open receipt now acknowledges only if its report comes again. */
void tl_receipts_link_lost(tl_receipts *receipts);

/* False for a repeat. Otherwise `*receipt` is held for the caller, or NULL if the report has been
 * acknowledged already. */
bool tl_receipts_accept(tl_receipts *receipts, const tl_delivery *delivery, tl_receipt **receipt);

/* Both accept NULL. If any holder has not `handled` its part, the report is not acknowledged, and
 * is accepted when it comes again. */
tl_receipt *tl_receipt_hold(tl_receipt *receipt);
void tl_receipt_release(tl_receipt *receipt, bool handled);
/* There was no room for the report. It is not acknowledged, and counts as new. Accepts NULL. */
void tl_receipt_reject(tl_receipt *receipt);
/* Whether the report came before but was not handled. It goes to the handlers again, but not to
 * presence. */
bool tl_receipt_is_resent(const tl_receipt *receipt);
