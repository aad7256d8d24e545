"""COPASI's stochastic time-course methods."""

import weakref

from numpy.typing import ArrayLike

from adaptive_runtime._types.extras import require
from adaptive_runtime.adapters.sbml._network import Network, Simulate, SimulatorError

# By constant, not by name: COPASI takes a name that it does not know for its deterministic method.
METHODS = {
    "direct": "Method_directMethod",
    "gibson_bruck": "Method_stochastic",
    "tau_leaping": "Method_tauLeap",
}
# The most events between two time points that it can be told to allow. Its default is a million.
MAX_STEPS = 2**31 - 1


def build(network: Network, method: str) -> Simulate:
    copasi = require("COPASI", "copasi")
    document = copasi.CRootContainer.addDatamodel()
    if not document.importSBMLFromString(network.sbml()):
        raise SimulatorError(f"COPASI refused the network: {copasi.CCopasiMessage.getAllMessageText()}")
    model = document.getModel()
    model.setModelType(copasi.CModel.ModelType_stochastic)  # the laws are propensities already
    model.compileIfNecessary()
    task = document.getTask("Time-Course")
    task.setMethodType(getattr(copasi.CTaskEnum, METHODS[method]))
    course, settings = task.getProblem(), task.getMethod()
    course.setDuration(network.end)
    course.setStepNumber(network.points - 1)
    course.setTimeSeriesRequested(False)
    settings.getParameter("Max Internal Steps").setValue(MAX_STEPS)
    settings.getParameter("Use Random Seed").setBoolValue(True)
    species = {one.getSBMLId(): one for one in model.getMetabolites()}
    columns = [model, *(species[f"x{index}"] for index in range(len(network.species)))]
    # A name that is not tied to its model is looked up in whichever model was loaded last.
    names = [copasi.CRegisteredCommonName(one.getValueReference().getCN(), model) for one in columns]

    def simulate(seed: int) -> ArrayLike:
        output = copasi.CDataHandler()  # a used one cannot be emptied
        for name in names:
            output.addDuringName(name)
        copasi.CCopasiMessage.clearDeque()
        settings.getParameter("Random Seed").setUIntValue(seed)
        try:
            ready = task.initializeRawWithOutputHandler(copasi.CCopasiTask.OUTPUT_UI, output)
            if not (ready and task.processRaw(True)):
                raise SimulatorError(f"COPASI stopped early: {copasi.CCopasiMessage.getAllMessageText()}")
            return [output.getNthRow(row) for row in range(output.getNumRowsDuring())]
        finally:
            task.restore()

    weakref.finalize(simulate, copasi.CRootContainer.removeDatamodel, document).atexit = False
    return simulate
