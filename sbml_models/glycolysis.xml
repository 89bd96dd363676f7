<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="glycolysis" id="glycolysis" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="1" multiplier="6"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-3" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Glc" name="glucose" compartment="cell" initialConcentration="5" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
      <species id="G6P" name="glucose 6-phosphate" compartment="cell" initialConcentration="0.3" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="F6P" name="fructose 6-phosphate" compartment="cell" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="FBP" name="fructose 1,6-bisphosphate" compartment="cell" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="DHAP" compartment="cell" initialConcentration="0.3" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="GAP" compartment="cell" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Pyr" name="pyruvate" compartment="cell" initialConcentration="0.3" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Lac" name="lactate" compartment="cell" initialConcentration="2" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="P5P" name="pentose phosphates" compartment="cell" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="S7P" name="sedoheptulose 7-phosphate" compartment="cell" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="E4P" name="erythrose 4-phosphate" compartment="cell" initialConcentration="0.05" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="CO2" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="Vhk" value="0.6" constant="true"/>
      <parameter id="Khk" value="1" constant="true"/>
      <parameter id="kpgi" value="5" constant="true"/>
      <parameter id="Vpfk" value="1.5" constant="true"/>
      <parameter id="Kpfk" value="0.3" constant="true"/>
      <parameter id="kald" value="6" constant="true"/>
      <parameter id="ktpi" value="8" constant="true"/>
      <parameter id="Vlow" value="3" constant="true"/>
      <parameter id="Klow" value="0.3" constant="true"/>
      <parameter id="kldh" value="6" constant="true"/>
      <parameter id="kout" value="0.4" constant="true"/>
      <parameter id="Vox" value="0.2" constant="true"/>
      <parameter id="Kox" value="0.3" constant="true"/>
      <parameter id="ktk" value="3" constant="true"/>
      <parameter id="kta" value="5" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="hexokinase" reversible="false">
        <listOfReactants>
          <speciesReference species="Glc" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="G6P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vhk </ci>
                <ci> Glc </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Khk </ci>
                <ci> Glc </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="isomerase" reversible="true">
        <listOfReactants>
          <speciesReference species="G6P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="F6P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kpgi </ci>
              <apply>
                <minus/>
                <ci> G6P </ci>
                <apply>
                  <times/>
                  <cn type="integer"> 2 </cn>
                  <ci> F6P </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="pfk" reversible="false">
        <listOfReactants>
          <speciesReference species="F6P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="FBP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vpfk </ci>
                <ci> F6P </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Kpfk </ci>
                <ci> F6P </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="aldolase" reversible="true">
        <listOfReactants>
          <speciesReference species="FBP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="DHAP" stoichiometry="1" constant="true"/>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kald </ci>
              <apply>
                <minus/>
                <ci> FBP </ci>
                <apply>
                  <times/>
                  <ci> DHAP </ci>
                  <ci> GAP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tpi" reversible="true">
        <listOfReactants>
          <speciesReference species="DHAP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> ktpi </ci>
              <apply>
                <minus/>
                <ci> DHAP </ci>
                <apply>
                  <times/>
                  <cn type="integer"> 2 </cn>
                  <ci> GAP </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lower" reversible="false">
        <listOfReactants>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Pyr" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vlow </ci>
                <ci> GAP </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Klow </ci>
                <ci> GAP </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ldh" reversible="true">
        <listOfReactants>
          <speciesReference species="Pyr" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Lac" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kldh </ci>
              <apply>
                <minus/>
                <ci> Pyr </ci>
                <apply>
                  <divide/>
                  <ci> Lac </ci>
                  <cn type="integer"> 10 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="export" reversible="false">
        <listOfReactants>
          <speciesReference species="Lac" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kout </ci>
              <ci> Lac </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="oxidative" reversible="false">
        <listOfReactants>
          <speciesReference species="G6P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="P5P" stoichiometry="1" constant="true"/>
          <speciesReference species="CO2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> cell </ci>
                <ci> Vox </ci>
                <ci> G6P </ci>
              </apply>
              <apply>
                <plus/>
                <ci> Kox </ci>
                <ci> G6P </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tk1" reversible="true">
        <listOfReactants>
          <speciesReference species="P5P" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S7P" stoichiometry="1" constant="true"/>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> ktk </ci>
              <apply>
                <minus/>
                <apply>
                  <power/>
                  <ci> P5P </ci>
                  <cn type="integer"> 2 </cn>
                </apply>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> S7P </ci>
                    <ci> GAP </ci>
                  </apply>
                  <cn type="integer"> 2 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="ta" reversible="true">
        <listOfReactants>
          <speciesReference species="S7P" stoichiometry="1" constant="true"/>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="F6P" stoichiometry="1" constant="true"/>
          <speciesReference species="E4P" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> kta </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> S7P </ci>
                  <ci> GAP </ci>
                </apply>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> F6P </ci>
                    <ci> E4P </ci>
                  </apply>
                  <cn type="integer"> 2 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tk2" reversible="true">
        <listOfReactants>
          <speciesReference species="P5P" stoichiometry="1" constant="true"/>
          <speciesReference species="E4P" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="F6P" stoichiometry="1" constant="true"/>
          <speciesReference species="GAP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <ci> ktk </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> P5P </ci>
                  <ci> E4P </ci>
                </apply>
                <apply>
                  <divide/>
                  <apply>
                    <times/>
                    <ci> F6P </ci>
                    <ci> GAP </ci>
                  </apply>
                  <cn type="integer"> 10 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
