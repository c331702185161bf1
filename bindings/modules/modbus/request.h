/* Checks a request before libmodbus gets it. That trusts the counts in a request to match its
 * length, and sleeps before it answers an unknown function or a count that is out of range. */
#pragma once

#include "protocols/modbus/frame.h"

typedef struct {
    unsigned exception; /* 0 if it is sound */
    bool writes_coils;  /* or else holding registers */
    uint16_t write_address, write_count;
} tl_checked_request;

tl_checked_request tl_modbus_check_request(const modbus_frame *frame);
