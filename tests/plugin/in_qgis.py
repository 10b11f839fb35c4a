"""Running algorithms through the Processing registry, and making layers for them."""

from helpers import read
from qgis.core import (
    QgsApplication,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)

TEMPORARY = "TEMPORARY_OUTPUT"


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"ridgeline:{name}")


class Run:
    def __init__(self, name, **parameters):
        self.context, self.feedback = QgsProcessingContext(), QgsProcessingFeedback()
        self.context.setProject(QgsProject.instance())
        self.algorithm = algorithm(name) if isinstance(name, str) else name
        accepted, problem = self.algorithm.checkParameterValues(parameters, self.context)
        if not accepted:
            raise QgsProcessingException(problem)
        self.results, succeeded = self.algorithm.run(parameters, self.context, self.feedback, {}, False)
        self.log = self.feedback.textLog()
        assert succeeded, self.log

    def __getitem__(self, key):
        return read(self.results[key])

    def layer(self, key):
        return QgsProcessingUtils.mapLayerFromString(self.results[key], self.context)

    def styled(self, key):
        """What Processing does with a layer that is to be loaded."""
        layer = self.layer(key)
        self.context.layerToLoadOnCompletionDetails(self.results[key]).postProcessor().postProcessLayer(
            layer, self.context, self.feedback
        )
        return layer.renderer()


def to_load():
    return QgsProcessingOutputLayerDefinition(TEMPORARY, QgsProject.instance())


def vector(definition, *rows):
    layer = QgsVectorLayer(definition, "layer", "memory")
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


def legend_of(run, key):
    renderer, layer, context = run.styled(key), run.layer(key), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        found += renderer.legendKeysForFeature(feature, context)
    renderer.stopRender(context)
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    return [labels[key] for key in found]
