"""A converter's `model` is a label: it does not give a converter of your own a circuit to run."""

from dataclasses import replace

import pytest

import coverage_fdir as cf
from converters import Converter, Fault, Lost, Outcome

NO_CIRCUIT = "^'heater' has no circuit with a controller. Give a design of a converter or a netlist.$"


class Heater(Converter):
    healthy = "healthy"
    hardware = "rev B"

    def faults(self, configuration):
        yield Fault("element open", "element", "open", 1, 1.0, (Outcome("", 1.0, Lost("it is cold")),))


@pytest.fixture(params=["given", "averaged", "switched"])
def heater(request):
    converter = Heater()
    converter.model = request.param
    return cf.Design(name="heater", mission_hours=1e3, converter=converter, rates={"element": 1e-6})


@pytest.mark.parametrize("fault", [None, "element open"])
def test_it_cannot_be_simulated_or_exported(heater, fault):
    result = cf.analyze(heater)
    with pytest.raises(cf.InputError, match=NO_CIRCUIT):
        cf.simulate(heater, fault)
    with pytest.raises(cf.InputError, match=NO_CIRCUIT):
        cf.to_spice(result, fault)


def test_it_cannot_be_verified(ngspice, heater):
    for subject in (heater, cf.analyze(heater)):
        with pytest.raises(cf.InputError, match=NO_CIRCUIT):
            cf.verify(subject)


def test_the_circuit_of_a_file_does_not_stand_in_for_it(heater, circuit):
    with pytest.raises(cf.InputError, match=NO_CIRCUIT):
        cf.simulate(replace(heater, source=circuit("buck").source))
