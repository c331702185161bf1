/* LLRP 1.0.1, EPCglobal's Low Level Reader Protocol.
 *
 * The driver tunes it with:
 *   tid_op_spec  an even OpSpecID: what it or the next one reads is a tag's TID
 *   round        the next START_ROSPEC begins a round (see round.h)
 *   op_spec      with `round`: it ends with this OpSpec's result */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_llrp;
