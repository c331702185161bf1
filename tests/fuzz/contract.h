/* Holds a decoder to what protocols/protocol.h promises its sink, and aborts if it falls short. */
#pragma once

#include "support/wire.h"

typedef struct {
    wire line;
    tl_sink sink; /* checks, and passes on to the line's */
    bool delivering;
} contract;

void contract_open(contract *link, const tl_protocol *protocol);
void contract_check_fields(const tl_value *fields);
