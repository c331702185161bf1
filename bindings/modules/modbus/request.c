#include "request.h"

#include <errno.h>

static int transfer_bits(modbus_t *modbus, tl_modbus_request *request)
{
    uint8_t bits[MODBUS_MAX_READ_BITS];
    int address = request->address;
    int count = request->count;
    for (int i = 0; i < count; i++) {
        bits[i] = request->values[i] != 0;
    }
    if (request->function == MODBUS_FC_WRITE_MULTIPLE_COILS) {
        return modbus_write_bits(modbus, address, count, bits);
    }
    int status = request->function == MODBUS_FC_READ_COILS
                     ? modbus_read_bits(modbus, address, count, bits)
                     : modbus_read_input_bits(modbus, address, count, bits);
    for (int i = 0; i < count; i++) {
        request->values[i] = bits[i];
    }
    return status;
}

static int transfer(modbus_t *modbus, tl_modbus_request *request)
{
    int address = request->address;
    switch (request->function) {
    case MODBUS_FC_READ_COILS:
    case MODBUS_FC_READ_DISCRETE_INPUTS:
    case MODBUS_FC_WRITE_MULTIPLE_COILS:
        return transfer_bits(modbus, request);
    case MODBUS_FC_READ_HOLDING_REGISTERS:
        return modbus_read_registers(modbus, address, request->count, request->values);
    case MODBUS_FC_READ_INPUT_REGISTERS:
        return modbus_read_input_registers(modbus, address, request->count, request->values);
    case MODBUS_FC_WRITE_SINGLE_COIL:
        return modbus_write_bit(modbus, address, request->values[0]);
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
        return modbus_write_register(modbus, address, request->values[0]);
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        return modbus_write_registers(modbus, address, request->count, request->values);
    default:
        errno = EINVAL;
        return -1;
    }
}

void tl_modbus_run(modbus_t *modbus, tl_modbus_request *request)
{
    request->error = transfer(modbus, request) < 0 ? errno : 0;
}

int tl_modbus_exception(const tl_modbus_request *request)
{
    int code = request->error - MODBUS_ENOBASE;
    return code > 0 && code < MODBUS_EXCEPTION_MAX ? code : 0;
}
