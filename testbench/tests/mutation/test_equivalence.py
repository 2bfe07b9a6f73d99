import pytest
from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from linesketch_testbench.mutation.circuit import Circuit
from linesketch_testbench.mutation.equivalence import has_no_effect
from linesketch_testbench.mutation.faults import Fault


class Wraps(wiring.Component):
    """Steps back to 0 after `last`. After 15, four bits would do that by themselves."""

    at: In(4)
    following: Out(4)

    def __init__(self, last, domain):
        self.last, self.domain = last, domain
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        step = Signal(4, reset_less=True)
        m.d[self.domain] += step.eq(Mux(self.at >= self.last, 0, self.at + 1))
        m.d.comb += self.following.eq(step)
        return m


@pytest.mark.parametrize("domain", ["comb", "sync"])
def test_only_a_fault_that_changes_nothing_is_proved_harmless(tmp_path, domain):
    def proved(last, *kinds):
        circuit = Circuit(Wraps(last, domain), tmp_path)
        sites = (site for cell in circuit.sites()["Wraps"] for site in cell)
        (wrap,) = (site for site in sites if circuit.describe(site).startswith("$ge Y"))
        return [has_no_effect(circuit, Fault("wraps", "Wraps", wrap, kind)) for kind in kinds]

    assert proved(15, "const0", "const1") == [True, False]
    assert proved(14, "const0") == [False]
