<qgis version="3.22.0" styleCategories="Symbology">
  <renderer-v2 type="RuleRenderer">
    <rules>
      <rule symbol="0" label="0 to 400 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 0 AND kwh_m2_mean &lt; 400"/>
      <rule symbol="1" label="400 to 600 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 400 AND kwh_m2_mean &lt; 600"/>
      <rule symbol="2" label="600 to 800 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 600 AND kwh_m2_mean &lt; 800"/>
      <rule symbol="3" label="800 to 1,000 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 800 AND kwh_m2_mean &lt; 1000"/>
      <rule symbol="4" label="1,000 to 1,200 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 1000 AND kwh_m2_mean &lt; 1200"/>
      <rule symbol="5" label="1,200 to 1,400 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 1200 AND kwh_m2_mean &lt; 1400"/>
      <rule symbol="6" label="1,400 to 1,600 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 1400 AND kwh_m2_mean &lt; 1600"/>
      <rule symbol="7" label="≥ 1,600 kWh/m²" filter="covered >= 0.95 AND kwh_m2_mean >= 1600"/>
      <rule symbol="8" label="Not wholly on the raster" filter="covered &lt; 0.95"/>
    </rules>
    <symbols>
      <symbol type="fill" name="0">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="26,10,60"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="1">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="78,15,104"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="2">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="131,31,107"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="3">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="182,53,87"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="4">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="225,87,52"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="5">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="248,139,11"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="6">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="249,201,52"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="7">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="252,255,164"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
      <symbol type="fill" name="8">
        <layer class="SimpleFill">
          <Option type="Map"><Option type="QString" name="color" value="200,200,200"/><Option type="QString" name="outline_width" value="0.1"/></Option>
        </layer>
      </symbol>
    </symbols>
  </renderer-v2>
</qgis>
