/* LLRP 1.0.1, EPCglobal's Low Level Reader Protocol.
 *
 * The driver tunes it with the following. Any tuning ends the wait of a round's START_ROSPEC.
 *   tid_op_spec  an even OpSpecID: what it or the next one reads is a tag's TID
 *   round        the next START_ROSPEC begins a round (see round.h). With it:
 *     op_spec      it ends with this OpSpec's result
 *     last_op_spec or with that of a later one, up to this
 *     tracked      its reads go to presence as they come, however late
 *     unlisted     they are not gathered for a reply
 *     polled       its START_ROSPEC is answered by the response, like any command
 *   collect      the next response brings the last round's reads
 *
 * Its findings are the class rfid.LlrpFindings, in the driver's runner.lua. */
#pragma once

#include "protocols/protocol.h"

extern const tl_protocol tl_protocol_llrp;
