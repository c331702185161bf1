/* Modbus TCP frames, after "MODBUS Messaging on TCP/IP Implementation Guide" and "MODBUS
 * Application Protocol Specification". */
#pragma once

#include "protocols/protocol.h"

enum {
    MODBUS_PREFIX_BYTES = 6, /* the transaction, the protocol, and the length of the rest */
    MODBUS_MAX_FRAME_BYTES = 260,
    MODBUS_EXCEPTION_BIT = 0x80,
    MODBUS_COIL_ON = 0xFF00,
};

typedef enum { MODBUS_READS, MODBUS_WRITES_ONE, MODBUS_WRITES_MANY } modbus_action;

typedef struct {
    const char *name;
    uint8_t code;
    modbus_action action;
    bool bits; /* or else registers */
    uint16_t max_count;
} modbus_function;

/* From index 0 until NULL. */
const modbus_function *modbus_function_at(size_t index);
/* NULL for a code that Tagloom does not send. */
const modbus_function *modbus_function_of(uint8_t code);
/* The size of `count` values, and one of them. A bit is 0 or 1. */
size_t modbus_values_size(const modbus_function *function, size_t count);
uint16_t modbus_value_at(const modbus_function *function, tl_bytes values, size_t index);
/* Its name is NULL for a number that the specification does not list. */
tl_result modbus_exception(uint8_t number);

typedef struct {
    size_t size;       /* 0 if it is not whole, or is no frame */
    const char *fault; /* why it is no frame */
    uint16_t transaction;
    uint8_t unit, code;
    tl_bytes data;
} modbus_frame;

modbus_frame modbus_frame_read(tl_bytes input);

/* What a reply has to agree with. */
typedef struct {
    const modbus_function *function; /* NULL if none is awaited */
    uint16_t transaction, address;
    uint16_t quantity; /* a count, or the value of a single write */
    uint8_t unit;
} modbus_request;

modbus_request modbus_request_in(const modbus_frame *frame);
/* Why `reply` is not the answer to `request`, or NULL if it is. An exception is an answer. */
const char *modbus_mismatch(const modbus_request *request, const modbus_frame *reply);
