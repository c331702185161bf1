#include "reader/receipts.h"

#include <stdlib.h>

/* Above the 10,000 reports that a reader keeps for sending again. Untouched pages cost nothing. */
enum { REMEMBERED_REPORTS = 16384 };
/* The low bits of a slot. 0 is an empty one. */
enum { USED = 1, UNHANDLED = 2 };

struct tl_receipt {
    tl_receipts *receipts; /* NULL once they are freed */
    tl_node node;
    uint32_t id, fingerprint;
    size_t holders;
    bool unhandled, rejected, resent, from_lost_link;
    size_t size;
    uint8_t acknowledgement[];
};

void tl_receipts_init(tl_receipts *receipts, tl_channel *channel)
{
    *receipts = (tl_receipts){ .channel = channel };
    tl_list_init(&receipts->open);
}

void tl_receipts_free(tl_receipts *receipts)
{
    TL_EACH_NODE (node, &receipts->open) {
        TL_CONTAINER(node, tl_receipt, node)->receipts = NULL;
        tl_node_remove(node);
    }
    free(receipts->seen);
    receipts->seen = NULL;
}

/* The reader may have rebooted and reused the id, so an acknowledgement on the next link could
 * confirm a report that was never handled. */
void tl_receipts_link_lost(tl_receipts *receipts)
{
    TL_EACH_NODE (node, &receipts->open) {
        TL_CONTAINER(node, tl_receipt, node)->from_lost_link = true;
    }
}

static uint32_t *slot_of(tl_receipts *receipts, uint32_t id)
{
    if (!receipts->seen) {
        receipts->seen = tl_alloc(REMEMBERED_REPORTS * sizeof *receipts->seen);
    }
    return &receipts->seen[id % REMEMBERED_REPORTS];
}

static void acknowledge_repeat(tl_receipts *receipts, const tl_delivery *delivery,
                               uint32_t fingerprint)
{
    TL_EACH_NODE (node, &receipts->open) {
        tl_receipt *receipt = TL_CONTAINER(node, tl_receipt, node);
        if (receipt->id == delivery->id && receipt->fingerprint == fingerprint) {
            receipt->from_lost_link = false;
            return;
        }
    }
    tl_channel_send(receipts->channel, delivery->acknowledgement);
}

bool tl_receipts_accept(tl_receipts *receipts, const tl_delivery *delivery, tl_receipt **receipt)
{
    uint32_t fingerprint = ((uint32_t)delivery->content_hash | USED) & ~(uint32_t)UNHANDLED;
    uint32_t *slot = slot_of(receipts, delivery->id);
    *receipt = NULL;
    if (*slot == fingerprint) {
        acknowledge_repeat(receipts, delivery, fingerprint);
        return false;
    }
    bool resent = *slot == (fingerprint | UNHANDLED);
    *slot = fingerprint;
    if (!receipts->transacted) {
        tl_channel_send(receipts->channel, delivery->acknowledgement);
        return true;
    }
    tl_receipt *open = tl_alloc(sizeof *open + delivery->acknowledgement.size);
    open->receipts = receipts;
    open->id = delivery->id;
    open->fingerprint = fingerprint;
    open->resent = resent;
    open->size = tl_bytes_copy(open->acknowledgement, delivery->acknowledgement).size;
    tl_list_append(&receipts->open, &open->node);
    *receipt = tl_receipt_hold(open);
    return true;
}

tl_receipt *tl_receipt_hold(tl_receipt *receipt)
{
    if (receipt) {
        receipt->holders++;
    }
    return receipt;
}

void tl_receipt_reject(tl_receipt *receipt)
{
    if (receipt) {
        receipt->unhandled = true;
        receipt->rejected = !receipt->resent;
    }
}

bool tl_receipt_is_resent(const tl_receipt *receipt)
{
    return receipt && receipt->resent;
}

void tl_receipt_release(tl_receipt *receipt, bool handled)
{
    if (!receipt) {
        return;
    }
    receipt->unhandled = receipt->unhandled || !handled;
    if (--receipt->holders) {
        return;
    }
    tl_receipts *receipts = receipt->receipts;
    if (receipts && receipt->unhandled) {
        *slot_of(receipts, receipt->id) = receipt->rejected ? 0 : receipt->fingerprint | UNHANDLED;
    } else if (receipts && !receipt->from_lost_link) {
        tl_channel_send(receipts->channel, tl_bytes_of(receipt->acknowledgement, receipt->size));
    }
    tl_node_remove(&receipt->node);
    free(receipt);
}
