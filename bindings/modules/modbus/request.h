/* One Modbus request, made with libmodbus. It blocks, and so runs on a worker's thread. */
#pragma once

#include <modbus.h>

typedef struct {
    int function, address, count;
    uint16_t values[MODBUS_MAX_READ_BITS]; /* to write, or as read; a bit is 0 or 1 */
    int error;                             /* an errno, which may be libmodbus's own, or 0 */
} tl_modbus_request;

void tl_modbus_run(modbus_t *modbus, tl_modbus_request *request);
/* The exception code with which the device refused, or 0. */
int tl_modbus_exception(const tl_modbus_request *request);
