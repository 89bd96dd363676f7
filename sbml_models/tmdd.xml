<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="tmdd" id="tmdd" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="4" multiplier="8.64"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-9" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="plasma" spatialDimensions="3" size="3" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Drug" compartment="plasma" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Target" compartment="plasma" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Complex" compartment="plasma" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kon" value="0.6" constant="true"/>
      <parameter id="koff" value="0.3" constant="true"/>
      <parameter id="kel" value="0.04" constant="true"/>
      <parameter id="ksyn" value="2" constant="true"/>
      <parameter id="kdeg" value="0.4" constant="true"/>
      <parameter id="kint" value="0.8" constant="true"/>
      <parameter id="dose" value="150" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="Drug">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> dose </ci>
            <ci> plasma </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="Target">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> ksyn </ci>
            <ci> kdeg </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="bind" reversible="true">
        <listOfReactants>
          <speciesReference species="Drug" stoichiometry="1" constant="true"/>
          <speciesReference species="Target" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Complex" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> plasma </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> kon </ci>
                  <ci> Drug </ci>
                  <ci> Target </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> koff </ci>
                  <ci> Complex </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="eliminate" reversible="false">
        <listOfReactants>
          <speciesReference species="Drug" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> plasma </ci>
              <ci> kel </ci>
              <ci> Drug </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="synthesise" reversible="false">
        <listOfProducts>
          <speciesReference species="Target" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> plasma </ci>
              <ci> ksyn </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="degrade" reversible="false">
        <listOfReactants>
          <speciesReference species="Target" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> plasma </ci>
              <ci> kdeg </ci>
              <ci> Target </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="internalise" reversible="false">
        <listOfReactants>
          <speciesReference species="Complex" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> plasma </ci>
              <ci> kint </ci>
              <ci> Complex </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="booster" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn type="integer"> 14 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="Drug">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> Drug </ci>
                <apply>
                  <divide/>
                  <ci> dose </ci>
                  <ci> plasma </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
